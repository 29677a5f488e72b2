"""Whether a knob is set or left to `auto` survives steering, saving and resuming."""

import json
import re
import shutil

import cebd as api
from cebd.runs import launch
from cebd.runs.handle import AttachedRun
from cebd.runs.listing import describe
from cebd.settings import KNOBS
from tests.runs.support import CASE, FORMAT_1, assert_solved, quick_request, until, until_status


def given(run):
    return [describe(run).settings.given(name) for name in KNOBS]


def test_knobs_are_set_and_handed_back_at_a_resume(cebd):
    log = cebd(
        "run", CASE, "--groups", 32, "--tol", 1e-6, "--max-iterations", 1, "--out", "run"
    ).err
    assert "groups 32, regroup-every auto, warm-start auto" in log
    assert given("run") == [32, None, None]
    cebd("resume", "run", "--warm-start", 5, "--max-iterations", 2)
    assert given("run") == [32, None, 5]
    cebd("resume", "run", "--groups", "auto", "--max-iterations", 3)
    assert given("run") == [None, None, 5]
    api.resume("run", regroup_every=4, warm_start="auto")
    assert given("run") == [None, 4, None]
    assert_solved("run")


def test_knobs_are_steered_through_the_folder_and_kept_by_a_detached_run(hold, cebd):
    hold(1)
    run = launch.start(quick_request("run", method="auto", warm_start=2))
    until_status(run.folder, "paused")
    assert cebd("steer", "run", "--groups", 32, "--warm-start", "auto").status == 0
    until(lambda: given("run") == [32, None, None])
    launch.detach(run)
    until_status(run.folder, "optimal")
    assert given("run") == [32, None, None]
    assert_solved("run")


def test_an_auto_run_of_the_first_release_has_its_knobs_left_alone(tmp_path, cebd):
    run = shutil.copytree(FORMAT_1, tmp_path / "old") / "run"
    for file in (run / "manifest.json", run / "events.jsonl"):
        file.write_text(re.sub('"(adapt-g-s|rep-sp)"', '"auto"', file.read_text()))
    assert json.loads((run / "manifest.json").read_text())["settings"]["groups"] == 3
    assert AttachedRun(run).manifest.settings.given("groups") is None
    assert cebd("resume", run).status == 0
    assert given(run) == [None, None, None]
    assert_solved(run)
