"""Capacity ranges, against those of the whole model in SciPy."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from cebd import CaseOptions, Settings, formats, solve
from cebd.control import Control
from cebd.model.build import build_study
from cebd.pool.placement import Placement
from cebd.runs.ranging import find_ranges
from cebd.runs.saved_ranges import read_ranges
from tests.runs.support import CASE, FORMAT_1, QUICK, contents
from tests.runs.test_starts import CAP, system
from tests.support import as_study, dense_optimum, dense_range, random_problem


@pytest.fixture
def ranges_of(monkeypatch):
    """Of a study that is no file. `tell(control, ranges)` sees each change."""

    def find(study, folder, slack, tell=lambda *_: None):
        monkeypatch.setattr("cebd.runs.ranging.formats.load", lambda *_: study)
        control = Control(Settings(tol=slack / 100, coarse_start=False))
        how = {"case": str(CASE), "only": (), "placement": Placement()}
        return find_ranges(folder, slack, control, tell=lambda now: tell(control, now), **how)

    return find


def assert_bracketed(found, ends, *, close):
    least, most = ends
    noise = 1e-6 * max(abs(least), abs(most), 1)
    assert found.least_proved - noise <= least <= found.least_found + noise
    assert found.most_found - noise <= most <= found.most_proved + noise
    assert found.least_found <= found.best <= found.most_found
    if close:
        assert found.most_found - found.least_found >= 0.85 * (most - least) - noise
        assert found.most_proved - found.least_proved <= 1.25 * (most - least) + noise


@pytest.mark.parametrize("seed", range(5))
def test_ranges_bracket_those_of_the_whole_model_at_every_step(seed, ranges_of):
    integer = seed % 3 == 2
    problem = random_problem(seed, complete=seed != 1, integer=integer, unit=(-1) ** seed)
    study, seen = as_study(problem), []
    # One run stops short, and one has no cuts at all.
    settings = {3: {"max_iterations": 1}, 4: {"method": "monolithic"}}.get(seed, {})
    run = solve(study, Settings(tol=1e-4, **settings)).run_dir
    found = ranges_of(study, run, 0.05, lambda _, now: seen.append(now))
    assert (found.status, found.integers_relaxed) == ("closed", integer)
    for column, last in enumerate(found.ranges):
        ends = dense_range(problem, np.eye(len(found.ranges))[column], 0.05)
        assert_bracketed(last, ends, close=not integer)
        for step in seen[len(found.ranges) - 1 :]:
            assert_bracketed(step.ranges[column], ends, close=False)


def test_ranges_of_technologies_are_stopped_and_taken_up_again(ranges_of):
    study = build_study(system(0), CaseOptions(**CAP))
    run = solve(study, Settings(tol=1e-5)).run_dir
    before, steps = contents(run), []

    def stop_soon(control, now):
        steps.append(now)
        if len(steps) == 6:
            control.stop()

    stopped = ranges_of(study, run, 0.02, stop_soon)
    assert stopped.status == "open" and read_ranges(run) == stopped
    assert [each.name for each in stopped.ranges] == ["gas", "wind", "storage"]
    found = ranges_of(study, run, 0.02, lambda _, now: steps.append(now))
    for again, saved in zip(steps[8].ranges, stopped.ranges, strict=True):
        assert again.values == approx(saved.values)
    names = np.array(study.problem.first.names)
    for each, plants in zip(found.ranges, (["base", "peak"], ["wind"], ["store"]), strict=True):
        row = 1e3 * np.array([any(n.startswith(f"capacity[{p}") for p in plants) for n in names])
        assert_bracketed(each, dense_range(study.problem, row, 0.02), close=True)
    assert before.items() <= contents(run).items()


def test_the_command_on_a_released_run_with_integers(cebd):
    run = Path(shutil.copytree(FORMAT_1, "copy"), "run")
    problem = formats.load(CASE).problem
    name = problem.first.names[0]
    done = cebd("ranges", run, "--slack", "0.02", "--only", name, "--json")
    answer = done.json()
    assert (done.status, answer["integers_relaxed"]) == (0, True)
    assert answer["objective"] == approx(dense_optimum(problem), rel=2e-3)
    least, most = dense_range(problem, np.eye(len(problem.first.cost))[0], 0.02)
    (only,) = answer["ranges"]
    assert only["least_proved"] <= least <= only["least_found"] <= only["best"]
    assert only["best"] <= only["most_found"] <= most <= only["most_proved"]
    assert "integers relaxed" in cebd("ranges", run, "--slack", "0.02", "--only", name).out
    assert cebd("report", run, "--no-operation", "--out", "page.html").status == 0
    assert "least proved" in Path("page.html").read_text()


def test_bad_requests_are_refused(cebd):
    cebd("run", CASE, *QUICK, "--out", "run")
    for words, reason in (
        (["--slack", "0"], "--slack must be a number above 0"),
        (["--only", "nothing"], "there is no technology 'nothing'"),
    ):
        refused = cebd("ranges", "run", *words)
        assert refused.status == 2 and reason in refused.err
