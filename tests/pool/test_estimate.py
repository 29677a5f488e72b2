"""The estimate, on timings worked out on paper and on a real run folder."""

import json

import pytest

import cebd
from cebd.cli import execute
from cebd.errors import InputError
from cebd.events import BlockLabel, Iteration, Seconds, Solved, Started
from cebd.pool.estimate import Timings
from tests.pool.probes import TINY_CASE

STARTED = Started(
    elapsed=10.0,
    case="test",
    settings=cebd.Settings(),
    iteration=0,
    blocks=(BlockLabel("", "", ""),) * 4,
    first_stage=(),
    integers=0,
    rows=0,
    columns=0,
    coupled=False,
    maximise=False,
    workers=2,
)


def iteration(number, times, waited):
    """On two workers, with a master of 1 s."""
    same = {"elapsed": 0.0, "iteration": number}
    yield Solved(**same, blocks=tuple(times), seconds=tuple(times.values()), costs=(), duals=())
    yield Iteration(
        **same,
        **dict.fromkeys(("lower_bound", "upper_bound", "gap")),
        stage="relaxation",
        method="rep-sp",
        solved=len(times),
        master_cuts=0,
        groups=0,
        workers=2,
        seconds=Seconds(total=waited + 1, subproblems=waited, master=1),
    )


def test_each_iteration_waits_for_its_busiest_worker():
    every = {0: 1, 1: 2, 2: 3, 3: 4}
    timings = Timings(
        [
            STARTED,
            *iteration(0, every, 6.5 + 3600),  # An hour in the queue is no part of the estimate.
            *iteration(1, every, 6.5),
            *iteration(2, {0: 2, 3: 3}, 3.5),
        ]
    )
    serial = 10 + 3 * (1 + 0.5)
    assert timings.measured == pytest.approx(serial + 15 + 3600)
    assert [timings.estimate(n) - serial for n in (1, 2, 3, 4, 182)] == [25, 15, 15, 11, 11]


def test_iterations_that_solve_few_blocks_do_not_hide_the_overhead_of_full_passes():
    every, events = dict.fromkeys(range(4), 1), [STARTED]
    for number in range(5):
        events += iteration(number, *((every, 2 + 3) if number < 2 else ({1: 1, 3: 1}, 2)))
    timings = Timings(events)
    assert timings.estimate(2) == timings.measured
    assert timings.measured - timings.estimate(61) == 5


def test_each_pass_of_an_iteration_counts():
    (means, _), (every, row) = iteration(0, {0: 2}, 0), iteration(0, dict.fromkeys(range(4), 1), 4)
    timings = Timings([STARTED, means, every, row])
    assert [timings.estimate(n) - 11 for n in (1, 2, 4)] == [6, 4, 3]


def test_a_run_without_subproblem_times_is_refused():
    with pytest.raises(InputError, match="nothing to estimate from"):
        Timings([STARTED])


def test_the_command_reads_a_run_folder(tmp_path, capsys):
    run = str(tmp_path / "run")
    cebd.solve(TINY_CASE, cebd.Settings(workers=1, max_iterations=2), out=run)
    assert execute(["estimate", run]) == 0
    text = capsys.readouterr().out
    assert "An estimate" in text and "only its iterations so far" in text
    assert {"8", "16", "61", "182"} <= {line.split()[0] for line in text.splitlines() if line}

    assert execute(["estimate", run, "--workers", "99,1,4", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    one, four, many = (row["seconds"] for row in report["estimates"])
    assert one > four == many > report["serial_seconds"] > 0
    assert (report["complete"], report["iterations"], report["subproblems"]) == (False, 2, 4)

    for wrong in ("0", "8,", "many"):
        assert execute(["estimate", run, "--workers", wrong]) == 2
        assert "--workers must be a whole number" in capsys.readouterr().err
