"""The result tables, and what is kept of a failure."""

from dataclasses import replace

import pytest

import cebd as api
from cebd.runs import launch
from cebd.subproblem.result import BlockFailure
from cebd.subproblem.solver import BlockSolver
from tests.runs.support import CASE, OPTIMUM, QUICK, drain, quick_request, rows_of, until_status
from tests.support import random_problem


def total_cost(run):
    return sum(float(row["cost"]) for row in rows_of(run / "results" / "costs.csv"))


def test_the_tables_of_a_planning_case(tmp_path, cebd):
    flags = ("--periods", 3, "--hours", 24, "--relax", "--method", "adapt-g-i", "--groups", 2)
    result = cebd("run", "new-england", *flags, "--max-iterations", 3, "--json", "--out", "run")
    results = tmp_path / "run" / "results"
    names = ("capacity", "costs", "generation", "emissions", "unserved_energy", "iterations")
    assert {*names, "clusters"} <= {path.stem for path in results.iterdir()}
    assert total_cost(tmp_path / "run") == pytest.approx(result.json()["upper_bound"], rel=1e-9)
    lower = [float(row["lower_bound"]) for row in rows_of(results / "iterations.csv")]
    assert lower == [entry["lower_bound"] for entry in result.json()["history"]]
    clusters = rows_of(results / "clusters.csv")
    assert len({row["subproblem"] for row in clusters}) == 3
    assert sorted(row["group"] for row in clusters if row["representative"] == "true") == ["0", "1"]

    assert not (results / "prices.csv").exists()
    assert str(results / "dispatch.csv") in cebd("results", "run", "--hourly").out
    assert len(rows_of(results / "prices.csv")) == 3 * 24 * 3  # periods, hours, zones


def test_a_fractional_incumbent_is_marked_and_is_no_upper_bound(tmp_path, hold, cebd):
    hold(3)
    run = launch.start(quick_request(tmp_path / "run"))
    until_status(run.folder, "paused")
    assert cebd("runs", "run", "--json").json()[0]["upper_bound"] is None
    run.stop()
    end = drain(run)[-1]
    assert (end.upper_bound, end.gap) == (None, None)
    assert total_cost(run.folder) == pytest.approx(end.relaxed_objective)
    assert "fractional" in cebd("results", "run", "--hourly").err
    for name in ("first_stage", "second_stage"):
        assert {row["relaxed"] for row in rows_of(run.folder / f"results/{name}.csv")} == {"true"}

    assert cebd("resume", "run").status == 0
    assert total_cost(run.folder) == pytest.approx(OPTIMUM)
    assert "relaxed" not in rows_of(run.folder / "results" / "first_stage.csv")[0]
    assert not (run.folder / "results" / "second_stage.csv").exists()


def test_a_run_whose_host_died_still_gives_its_incumbent(tmp_path, cebd):
    run = tmp_path / "run"
    cebd("run", CASE, *QUICK, "--max-iterations", 2, "--out", run)
    outdated = (run / "solution.json").read_bytes()
    cebd("resume", run)
    (run / "results" / "costs.csv").unlink()
    lines = (run / "events.jsonl").read_bytes().splitlines(keepends=True)
    (run / "events.jsonl").write_bytes(b"".join(lines[:-1]))
    (run / "solution.json").write_bytes(outdated)
    assert cebd("results", run).status == 0
    assert total_cost(run) == pytest.approx(OPTIMUM)


def test_text_never_becomes_a_formula():
    problem = random_problem(1)
    names = ["=1+1", "@SUM(A1)", "-x", "+y", "\t=z"][: len(problem.first.names)]
    blocks = [replace(block, name=f"=cmd|{i}\r=1") for i, block in enumerate(problem.blocks)]
    problem = replace(problem, first=replace(problem.first, names=names), blocks=blocks)
    results = api.solve(problem, api.Settings(method="single-cut"), hourly=True).run_dir / "results"
    assert [row["variable"] for row in rows_of(results / "first_stage.csv")] == [
        f"'{name}" for name in names
    ]
    for name in ("clusters.csv", "second_stage.csv"):
        assert {row["subproblem"] for row in rows_of(results / name)} == {
            f"'{block.name}" for block in blocks
        }


def test_the_lp_of_a_failed_solve_is_saved(tmp_path, monkeypatch, cebd):
    def fail(*_):
        raise BlockFailure("subproblem ../3 could not be solved", "../3", b"NAME\nENDATA\n")

    with monkeypatch.context() as patch:
        patch.setattr(BlockSolver, "solve", fail)
        result = cebd("run", CASE, *QUICK, "--json", "--out", "run")
    (saved,) = (tmp_path / "run" / "failed").iterdir()
    assert (result.status, result.json()["status"]) == (1, "failed")
    assert str(saved) in result.json()["message"]
    assert saved.read_bytes() == b"NAME\nENDATA\n"
    assert cebd("resume", "run").status == 0


def test_a_bug_ends_the_run_with_its_traceback_in_the_folder(tmp_path, monkeypatch, cebd):
    monkeypatch.setattr(BlockSolver, "solve", lambda *_: 1 / 0)
    result = cebd("run", CASE, *QUICK, "--json", "--out", "run")
    assert (result.status, result.json()["status"]) == (1, "failed")
    assert "ZeroDivisionError" in result.json()["message"]
    assert "Traceback" in (tmp_path / "run" / "error.log").read_text()
