"""When a block forgets its basis."""

import numpy as np
import pytest

from cebd.subproblem.warm_starts import WarmStarts


@pytest.mark.parametrize(
    ("rows", "warm", "cold", "expected"),
    [
        (10_000, 3000, 4000, "wwwccc"),
        (10_000, 1200, 4000, "wwwcww"),
        (22_000, 2500, 8500, "wwwccc"),
        (10_000, 300, 500, "wwwwww"),
        (1000, 3000, 500, "wwwwww"),
    ],
)
def test_cold_starts_are_tried_after_long_warm_ones_and_kept_if_they_pay(
    rows, warm, cold, expected
):
    starts = WarmStarts()
    for point in (np.zeros(2), np.ones(2)):
        chosen = ""
        for _ in expected:
            starts.move_to(point)
            is_cold = starts.cold(rows)
            starts.record(is_cold, cold if is_cold else warm)
            chosen += "wc"[is_cold]
        assert chosen == expected


@pytest.mark.parametrize(
    ("rows", "steps", "far"), [(10_000, 800, True), (10_000, 200, False), (1000, 800, False)]
)
def test_a_point_is_far_once_a_large_block_has_taken_many_steps_there(rows, steps, far):
    starts = WarmStarts()
    starts.move_to(np.zeros(2))
    assert not starts.far(rows)
    starts.record(False, steps)
    assert starts.far(rows) == far
    starts.move_to(np.ones(2))
    assert not starts.far(rows)


def test_starts_from_nearby_bases_are_tried_again_and_kept_once_they_are_short():
    starts, warm, chosen = WarmStarts(), iter([4000, 4000, 4000, 500, 500, 500]), ""
    for _ in range(13):
        is_cold = starts.cold(10_000, nearby=True)
        starts.record(is_cold, 4000 if is_cold else next(warm))
        chosen += "wc"[is_cold]
    assert chosen == "wwwcccccccwww"
