"""What a resume keeps, what it mends and what it refuses."""

import json
import os
import shutil
import time
from dataclasses import replace

import pytest

import cebd as api
from cebd import events
from cebd.errors import InputError
from cebd.runs import launch
from cebd.runs.handle import AttachedRun
from cebd.runs.identity import signature
from cebd.runs.listing import describe
from cebd.runs.lock import SILENCE_SECONDS, Lock
from tests.runs.support import (
    CASE,
    QUICK,
    assert_solved,
    contents,
    drain,
    quick_request,
    until_status,
)
from tests.support import of_kind, random_problem

MODEL = """
import pathlib
import pyomo.environ as pyo

def build_model():
    pathlib.Path("ran").touch()
    demand = float(pathlib.Path(__file__).with_name("demand.txt").read_text())
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))
    m.y = pyo.Var([0, 1], bounds=(0, None))
    m.meet = pyo.Constraint([0, 1], rule=lambda m, s: m.x + m.y[s] >= demand + s)
    m.cost = pyo.Objective(expr=3 * m.x + 2 * m.y[0] + 2 * m.y[1])
    return m, {"low": [m.y[0]], "high": [m.y[1]]}
"""


@pytest.fixture
def run(tmp_path, cebd):
    """A run that stopped at its limit of four iterations, beside its own copy of the case."""
    shutil.copytree(CASE, tmp_path / "study" / "plants")
    assert cebd("run", "study/plants", *QUICK, "--max-iterations", 4, "--out", "study/run").status
    return tmp_path / "study" / "run"


def edit_manifest(run, edit):
    manifest = json.loads((run / "manifest.json").read_text())
    edit(manifest)
    (run / "manifest.json").write_text(json.dumps(manifest))


def assert_refused(result, *phrases):
    assert (result.status, result.out, len(result.err.splitlines())) == (2, "", 1)
    for phrase in phrases:
        assert phrase in result.err


def test_a_resume_appends_and_reports_the_whole_run(run, cebd):
    before = contents(run)
    result = cebd("resume", run, "--method", "single-cut", "--json").json()
    methods = [entry["method"] for entry in result["history"]]
    assert methods == ["multi-cut"] * 4 + ["single-cut"] * (result["iterations"] - 4)
    for name in ("events.jsonl", "checkpoints.bin"):
        assert (run / name).read_bytes().startswith(before[run / name])
    elapsed = [event.elapsed for event in AttachedRun(run).poll()]
    assert elapsed == sorted(elapsed)
    assert_solved(run)


def test_a_limit_that_was_reached_holds_only_if_given_again(run, cebd):
    assert cebd("resume", run, "--max-iterations", 6, "--json").json()["iterations"] == 6
    assert cebd("resume", run, "--time-limit", "1e-9", "--json").json()["status"] == "time_limit"
    assert cebd("resume", run).status == 0
    again = cebd("resume", run, "--json")
    assert (again.status, again.json()["iterations"]) == (0, describe(run).standing.iterations)
    assert_solved(run)


def test_monolithic_starts_again_but_cannot_follow_iterations(run, cebd):
    assert_refused(cebd("resume", run, "--method", "monolithic"), "monolithic")
    assert cebd("run", CASE, "--method", "monolithic", "--out", "whole").status == 0
    result = cebd("resume", "whole", *QUICK)
    assert "warning" not in result.err
    assert_solved("whole")


@pytest.mark.parametrize("name", ["events.jsonl", "checkpoints.bin"])
@pytest.mark.parametrize("kept", [0.0, 0.45, 0.8, 0.999])
def test_a_file_that_is_cut_short_costs_at_most_what_was_cut(name, kept, run, cebd):
    os.truncate(run / name, int((run / name).stat().st_size * kept))
    result = cebd("resume", run, "--max-iterations", 99, "--json")
    assert result.status == 0
    first = next(int(line.split()[0]) for line in result.err.splitlines() if line[:1].isdigit())
    assert first >= int(4 * kept) - 1
    if "are missing" in result.err:  # the checkpoints outlived the events, and are all used
        assert (name, first) == ("events.jsonl", 4)
    else:
        assert_solved(run)


def test_a_flipped_bit_in_a_checkpoint_is_noticed(run, cebd):
    data = bytearray((run / "checkpoints.bin").read_bytes())
    data[-20] ^= 1
    (run / "checkpoints.bin").write_bytes(data)
    assert "checkpoint of iteration 3 is damaged" in cebd("resume", run).err
    assert_solved(run)


def test_a_replay_leaves_out_the_iteration_that_was_done_again(run):
    lines = (run / "events.jsonl").read_bytes().splitlines(keepends=True)
    last = max(i for i, line in enumerate(lines) if line.startswith(b'{"event":"iteration"'))
    (run / "events.jsonl").write_bytes(b"".join(lines[:last]) + lines[last][:30])
    live = drain(launch.resume(run, {"max_iterations": None}))
    for seen in (live, AttachedRun(run).poll()):
        solved = [event.iteration for event in of_kind(seen, events.Solved)]
        assert solved == list(range(len(solved)))
    assert_solved(run)


def test_a_changed_case_is_refused_by_name_and_the_run_left_as_it_was(run, cebd):
    before, file = contents(run), run.parent / "plants" / "plants.sto"
    file.write_text(file.read_text().replace("46", "47"))
    assert_refused(cebd("resume", run), "plants.sto differs")
    assert_refused(cebd("results", run), "plants.sto differs")
    assert contents(run) == before
    shutil.copy(CASE / "plants.sto", file)
    assert cebd("resume", run).status == 0


def test_the_signature_sees_one_number_and_bears_round_off():
    problem = random_problem(0)

    def with_costs(factor):
        cost = problem.blocks[2].cost.copy()
        cost[0] *= factor
        blocks = [replace(b, cost=cost) if i == 2 else b for i, b in enumerate(problem.blocks)]
        return replace(problem, blocks=blocks)

    folder = api.solve(problem, api.Settings(method="multi-cut", max_iterations=1)).run_dir
    with pytest.raises(InputError, match="in its subproblem costs"):
        api.resume(folder, case=with_costs(1 + 1e-6))
    assert api.resume(folder, case=with_costs(1 + 1e-15)).status == "optimal"
    assert signature(replace(problem, blocks=problem.blocks[::-1])) != signature(problem)


def test_a_run_may_move_with_its_case_or_without_it(run, tmp_path, cebd):
    alone = shutil.copytree(run, tmp_path / "alone")
    assert cebd("resume", alone, "--max-iterations", 5).status == 3
    (tmp_path / "study").rename(tmp_path / "moved")
    assert cebd("resume", "moved/run").status == 0
    assert_refused(cebd("resume", alone), "no longer at", "--case")
    assert cebd("resume", alone, "--case", "moved/plants", "--max-iterations", 6).status == 3
    assert cebd("resume", alone).status == 0


def test_a_bundled_case_is_found_wherever_cebd_is_installed(tmp_path, monkeypatch, cebd):
    def install(name):
        place = shutil.copytree(CASE, tmp_path / name)
        monkeypatch.setattr("cebd.formats.bundled_cases", lambda: {"demo": place})
        return place

    cebd("run", install("one"), *QUICK, "--max-iterations", 2, "--out", "run")
    assert str(tmp_path) not in (tmp_path / "run" / "manifest.json").read_text()
    shutil.rmtree(tmp_path / "one")
    install("another")
    assert cebd("resume", "run").status == 0


def test_a_python_case_runs_only_when_it_is_named(tmp_path, cebd):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "demand.txt").write_text("4")
    assert cebd("run", "model.py", *QUICK, "--max-iterations", 1, "--out", "run").status == 3
    (tmp_path / "ran").unlink()

    for claimed in ("pyomo", "folder"):
        edit_manifest(tmp_path / "run", lambda m, kind=claimed: m["case"].update(format=kind))
        for command in (["resume"], ["resume", "--out", "fork"], ["results", "--hourly"]):
            assert_refused(cebd(*command, "run"), "runs only when you name it")
    assert cebd("runs", ".").status == 0
    assert not (tmp_path / "ran").exists()

    (tmp_path / "demand.txt").write_text("5")
    assert_refused(cebd("resume", "run", "--case", "model.py"), "has changed since")
    (tmp_path / "demand.txt").write_text("4")
    assert cebd("resume", "run", "--case", "model.py", "--json").json()["upper_bound"] == (
        pytest.approx(14)
    )


def test_a_folder_chooses_neither_a_cluster_nor_a_crowd_of_workers(run, monkeypatch):
    edit_manifest(run, lambda m: m.update(placement={"slurm": True}, slurm=True))
    log = run / "events.jsonl"
    log.write_text(log.read_text().replace('"workers":1,', '"workers":1000,'))
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    job = launch.resume(run).job
    assert job.placement.local
    assert job.settings.workers is None


@pytest.mark.parametrize("name", ["events.jsonl", "checkpoints.bin", "results", "manifest.json"])
def test_a_link_in_a_folder_is_never_followed(name, run, tmp_path, cebd):
    (tmp_path / "mine").mkdir()
    (run / name).rename(tmp_path / "mine" / name)
    (run / name).symlink_to(tmp_path / "mine" / name)
    before = contents(tmp_path / "mine")
    result = cebd("resume", run)
    assert result.status != 0
    assert "symbolic link" in result.err
    assert contents(tmp_path / "mine") == before


def test_a_solution_file_cannot_name_tables_outside_its_folder(run, cebd):
    (run.parent / "mine.csv").write_text("mine")
    saved = json.loads((run / "solution.json").read_text())
    saved["tables"] += ["../../mine.csv", str(run.parent / "mine.csv")]
    (run / "solution.json").write_text(json.dumps(saved | {"point": []}))
    assert cebd("resume", run).status == 0
    assert (run.parent / "mine.csv").exists()


@pytest.mark.parametrize(
    ("spoil", "phrase"),
    [
        (lambda run: shutil.rmtree(run), "no such folder"),
        (lambda run: (run / "manifest.json").unlink(), "has no manifest.json"),
        (lambda run: (run / "manifest.json").write_bytes(b"\xff{"), "is damaged"),
        (lambda run: (run / "manifest.json").write_text("[" * 99_999), "is damaged"),
        (lambda run: (run / "manifest.json").write_text('{"format": 2}'), "upgrade cebd"),
        (lambda run: edit_manifest(run, lambda m: m.pop("case")), "`case`"),
        (lambda run: edit_manifest(run, lambda m: m["settings"].update(alpha=2)), "is damaged"),
        (lambda run: (run / "checkpoints.bin").unlink(), "replayed but not resumed"),
        (
            lambda run: (run / "events.jsonl").unlink() or os.mkfifo(run / "events.jsonl"),
            "ordinary",
        ),
    ],
)
def test_a_bad_folder_gets_one_clear_line(spoil, phrase, run, cebd):
    spoil(run)
    assert_refused(cebd("resume", run), phrase)


def test_a_lock_from_another_host_holds_while_its_heart_beats(run, cebd):
    holder = {"host": "node17", "pid": 1, "since": 0, "namespace": 0, "inode": 0, "sitting": 2}
    (run / "lock-2.json").write_text(json.dumps(holder))
    assert describe(run).status == "running"
    assert_refused(cebd("results", run), "in use by process 1 on node17", "lapses")
    long_ago = time.time() - SILENCE_SECONDS - 1
    os.utime(run / "lock-2.json", (long_ago, long_ago))
    assert cebd("resume", run).status == 0


def test_there_is_one_writer_but_a_copy_is_free(run, tmp_path, cebd):
    lock = Lock(run)
    assert_refused(cebd("resume", run), f"in use by process {os.getpid()}")
    assert cebd("resume", shutil.copytree(run, tmp_path / "copy")).status == 0
    lock.release()
    assert cebd("resume", run).status == 0


def test_a_host_that_was_given_up_for_dead_writes_no_more(tmp_path, hold):
    hold(2)
    old = launch.start(quick_request(tmp_path / "run"))
    until_status(old.folder, "paused")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cebd.runs.lock._live_holder", lambda *_: None)
        drain(launch.resume(old.folder))
    before = contents(old.folder)
    old.resume()
    assert "taken over" in drain(old)[-1].message
    assert contents(old.folder) == before
    assert_solved(old.folder)
