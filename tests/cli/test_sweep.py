import shutil
import signal
from pathlib import Path

import pytest

from cebd import load
from cebd.runs.comparison import read_sweep
from cebd.runs.listing import list_sweeps
from tests.runs.support import CASE, PATIENCE, assert_solved, contents, rows_of, until_status


def test_the_grid_leaves_out_what_has_no_effect(tmp_path, cebd):
    grid = ("--method", "multi-cut,adapt-g-s,rep-sp", "--groups", "16,32,64", "--workers", "1,2")
    policies = ("--policy", "none,cap", "--co2-cap", "0.01,0.05", "--co2-price", "50,100")
    names = cebd("sweep", "new-england", *grid, *policies, "--dry-run").out.split()
    # No policy and two caps; one multi-cut and three of each other method; two worker counts.
    assert len(names) == len(set(names)) == 3 * (1 + 3 + 3) * 2
    assert "multi-cut_workers-2_policy-cap_co2-cap-0.05" in names
    assert not list(tmp_path.iterdir())


def test_a_sweep_prints_and_saves_the_table_and_skips_what_is_done(tmp_path, cebd):
    flags = ("--method", "multi-cut,rep-sp", "--tol", "1e-6", "--workers", "1,2")
    first = cebd("sweep", CASE, *flags, "--groups", "2")
    assert first.status == 0
    assert first.out.splitlines()[0].split()[:3] == ["method", "workers", "status"]
    (folder,) = list_sweeps()
    done = {run: contents(run) for run in folder.iterdir() if run.is_dir()}

    records = cebd("sweep", CASE, *flags, "--groups", "2,4", "--json").json()
    assert len(records) == 6
    assert {run: contents(run) for run in done} == done
    baselines = {r["workers"]: r["seconds"] for r in records if r["method"] == "multi-cut"}
    for record, saved in zip(records, rows_of(folder / "summary.csv"), strict=True):
        assert_solved(record["run_dir"])
        assert record["speed_up"] == pytest.approx(baselines[record["workers"]] / record["seconds"])
        assert float(saved["speed_up"]) == record["speed_up"]
        in_subproblems = record["mean_subproblem_seconds"] * record["iterations"]
        assert record["share_subproblems"] == pytest.approx(in_subproblems / record["seconds"])
    assert [row.label for row in read_sweep(folder.name)[:3]] == [
        "multi-cut workers=1",
        "rep-sp groups=2 workers=1",
        "rep-sp groups=4 workers=1",
    ]


def test_an_interrupted_sweep_goes_on_where_it_was(tmp_path, spawn, cebd):
    words = ("sweep", CASE, "--method", "multi-cut,single-cut", "--tol", 1e-6, "--workers", 1)
    process = spawn(*words, "--out", "sweep", hold=3)
    first = tmp_path / "sweep" / "multi-cut_tol-1e-06_workers-1"
    until_status(first, "paused")
    process.send_signal(signal.SIGTERM)
    assert process.wait(PATIENCE) == 3
    assert len(read_sweep("sweep")) == 1
    saved = (first / "checkpoints.bin").read_bytes()

    assert cebd(*words, "--out", "sweep").status == 0
    assert (first / "checkpoints.bin").read_bytes().startswith(saved)
    for row in read_sweep("sweep"):
        assert_solved(row.run.folder)


def test_a_run_at_its_limit_counts_as_done_and_has_no_speed_up(cebd):
    words = ("sweep", CASE, "--method", "multi-cut", "--max-iterations", 2, "--json")
    first, second = cebd(*words), cebd(*words)
    assert (first.status, second.status) == (3, 3)
    assert first.json() == second.json()
    assert first.json()[0]["speed_up"] is None


def test_a_sweep_never_mixes_cases(tmp_path, cebd):
    case = shutil.copytree(CASE, tmp_path / "plants")
    words = ("--method", "multi-cut", "--out", "sweep")
    assert cebd("sweep", case, *words).status == 0
    assert "is a sweep of plants" in cebd("sweep", "new-england", *words).err
    (case / "plants.cor").write_text((case / "plants.cor").read_text().replace("95", "96"))
    result = cebd("sweep", case, *words)
    assert (result.status, "plants.cor differs" in result.err) == (2, True)


def test_a_knob_at_its_default_is_another_run_only_under_auto(cebd):
    grid = ("--method", "auto,fix-g-s", "--groups", "auto,32", "--patience", "10,50")
    names = cebd("sweep", CASE, *grid, "--clustering", "ward", "--dry-run").out.split()
    assert [name.removesuffix("_clustering-ward") for name in names] == [
        "auto",
        "auto_groups-32",
        "fix-g-s",
    ]


def test_a_sweep_estimates_each_run_as_the_estimate_command_does(tmp_path, cebd):
    grid = ("--method", "multi-cut,auto,monolithic", "--groups", "auto,2", "--out", "sweep")
    assert "estimated_seconds" not in cebd("sweep", CASE, *grid, "--json").json()[0]
    *benders, whole = cebd("sweep", CASE, *grid, "--estimate-workers", 61, "--json").json()
    assert [record["groups"] for record in benders] == [None, None, 2]
    assert (whole["estimated_seconds"], whole["estimated_speed_up"]) == (None, None)
    for record, saved in zip(benders, rows_of(tmp_path / "sweep/summary.csv"), strict=False):
        report = cebd("estimate", record["run_dir"], "--workers", 61, "--json").json()
        seconds = report["estimates"][0]["seconds"]
        assert record["estimated_seconds"] == float(saved["estimated_seconds"]) == seconds
        assert record["estimated_speed_up"] == benders[0]["estimated_seconds"] / seconds
        assert (record["estimated_workers"], saved["estimated_workers"]) == (61, "61")

    lines = cebd("sweep", CASE, *grid, "--estimate-workers", 61).out.splitlines()
    assert [line.split()[1] for line in lines[1:4]] == ["-", "auto", "2"]
    assert lines[1].endswith("~1.00") and "estimate for --workers 61" in lines[-1]
    refused = cebd("sweep", CASE, "--estimate-workers", 0)
    assert refused.status == 2 and "--estimate-workers must be a whole number" in refused.err


def test_a_sweep_of_what_if_values_starts_from_the_nearest_run_and_plots_the_result(cebd):
    name = load(CASE).problem.first.names[0]
    flags = ("--cost-factor", f"{name}=1,3,1.5,2.9", "--tol", "1e-6")
    warm = cebd("sweep", CASE, *flags, "--out", "warm", "--json")
    runs = warm.json()
    assert [run["started_from"] for run in runs] == [None, *(runs[n]["run_dir"] for n in (0, 0, 1))]
    assert f"cost, against cost factor on {name}" in warm.err
    assert cebd("report", "warm", "--svg", "figures").status == 0
    assert f"cost factor on {name}" in Path("figures/trend.svg").read_text()
    cold = cebd("sweep", CASE, *flags, "--cold", "--out", "cold", "--json").json()
    assert [run["objective"] for run in runs] == pytest.approx([run["objective"] for run in cold])
    words = ("--cost-factor", f"{name}=1,3", "--method", "multi-cut,single-cut", "--json")
    assert not any(run["started_from"] for run in cold + cebd("sweep", CASE, *words).json())
