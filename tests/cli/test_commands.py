"""The contract of the command line: rows, JSON, exit statuses and one-line errors."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace

import highspy
import pytest

from cebd.cli import COMMANDS, parser_of
from cebd.cli.arguments import request_from
from cebd.options import CASE_FLAGS, CaseOptions
from cebd.pool.placement import PLACEMENT_FLAGS, Placement
from cebd.runs.request import RunRequest, command_line
from cebd.settings import SOLVER_FLAGS, Settings
from tests.runs.support import CASE, OPTIMUM, PATIENCE, QUICK, ROOT, contents

NOISY_MODEL = """
import ctypes, os
import pyomo.environ as pyo

print("on import")

def build_model():
    os.system("echo from a child")
    ctypes.CDLL(None).puts(b"from C")
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.y = pyo.Var(bounds=(0, 1))
    m.meet = pyo.Constraint(expr=m.x + m.y >= 3)
    m.cost = pyo.Objective(expr=m.x + m.y)
    return m, {"only": [m.y]}
"""


def test_run_gives_rows_on_stderr_and_json_on_stdout(tmp_path, spawn):
    process = spawn("run", CASE, *QUICK, "--json")
    out, err = process.communicate(timeout=PATIENCE)
    result = json.loads(out)
    assert (process.returncode, result["status"], result["subproblems"]) == (0, "optimal", 12)
    assert result["lower_bound"] <= result["upper_bound"] == pytest.approx(OPTIMUM)
    assert 0 <= result["gap"] <= 1e-6
    seconds = result["seconds"]
    assert set(seconds) == {"total", "build", "master", "level_set", "subproblems", "clustering"}
    assert 0 < sum(seconds.values()) - seconds["total"] <= seconds["total"]
    history = result["history"]
    assert {"stage", "method", "lower_bound", "upper_bound", "master_cuts"} <= set(history[0])
    assert sum(entry["solved"] for entry in history) == result["subproblem_solves"]
    assert [str(run) for run in (tmp_path / "cebd-runs").iterdir()] == [result["run_dir"]]

    rows = [line.split() for line in err.splitlines() if line.lstrip()[:1].isdigit()]
    assert [int(row[0]) for row in rows] == list(range(result["iterations"]))
    assert float(rows[-1][4]) == pytest.approx(OPTIMUM)
    assert err.startswith("case      plants: 12 subproblems")
    assert "\x1b" not in err


def test_json_is_alone_on_stdout_for_a_noisy_infeasible_model(tmp_path, spawn):
    (tmp_path / "noisy.py").write_text(NOISY_MODEL)
    process = spawn("run", "noisy.py", *QUICK, "--json")
    out, err = process.communicate(timeout=PATIENCE)
    result = json.loads(out)
    assert (process.returncode, result["status"], result["gap"]) == (1, "infeasible", None)
    for noise in ("on import", "from a child", "from C"):
        assert noise in err


@pytest.mark.parametrize(
    ("flags", "status"),
    [(("--max-iterations", 2), "iteration_limit"), (("--time-limit", 1e-9), "time_limit")],
)
def test_a_limit_gives_status_3(flags, status, cebd):
    result = cebd("run", CASE, *QUICK, *flags, "--json")
    assert (result.status, result.json()["status"]) == (3, status)
    assert cebd("run", CASE, *QUICK, *flags).out == ""
    assert cebd("resume", result.json()["run_dir"]).status == 0


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        ("", "give a command"),
        ("rnu new-england", "did you mean run?"),
        ("run", "CASE"),
        ("run new-england extra", "unexpected argument 'extra'"),
        ("run new-england --group 4", "did you mean --groups?"),
        ("run new-england --alpha", "--alpha"),
        ("run new-england --alpha 1.5", "--alpha must be"),
        ("run new-england --alpha nan", "--alpha must be"),
        ("run new-england --groups 0", "--groups must be"),
        ("run new-england --tol=-1e-3", "--tol must be"),
        ("run new-england --method simplex", "multi-cut"),
        ("run new-england --set UCommit", "KEY=VALUE"),
        ("run new-england --slurm-jobs 2", "needs --slurm"),
        ("run new-england --hours 50 --json", "50"),
        ("run new-england --hours 50 --out a/b/c", "50"),
        ("run new-england --out ''", "--out"),
        ("run new-englnad", "did you mean new-england?"),
        ("run ''", "case"),
        ("run 'two\nlines\x1b[2J'", "unknown case"),
        ("export new-england model.txt", ".mps"),
        ("export new-england nowhere/model.mps", "no folder"),
        ("export new-england model.mps --method rep-sp", "unknown flag --method"),
        ("resume nowhere", "is not a run"),
        ("resume nowhere --hours 24", "unknown flag --hours"),
        ("steer nowhere --pause", "is not a run"),
        ("results nowhere", "is not a run"),
        ("runs nowhere", "no folder"),
        ("sweep new-england --groups 4,0", "--groups must be"),
        ("sweep new-england --groups 4,", "empty item"),
        ("sweep new-england --hours 24,50", "50"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(line, phrase, tmp_path, cebd):
    result = cebd(*shlex.split(line))
    assert (result.status, result.out) == (2, "")
    assert re.fullmatch(r"cebd: [^\n\x1b]+\n", result.err)
    assert phrase in result.err
    assert not list(tmp_path.iterdir())


def test_nothing_is_ever_overwritten(tmp_path, cebd):
    (tmp_path / "empty").mkdir()
    (tmp_path / "file").touch()
    assert cebd("run", CASE, *QUICK, "--out", "empty").status == 0
    before = contents(tmp_path)
    for out, phrase in (
        ("empty", "already holds a run"),
        (".", "not empty"),
        ("file", "is a file"),
    ):
        result = cebd("run", CASE, *QUICK, "--out", out)
        assert (result.status, phrase in result.err) == (2, True)
    assert contents(tmp_path) == before


def test_runs_lists_the_default_folder(tmp_path, monkeypatch, cebd):
    monkeypatch.setenv("CEBD_RUNS", str(tmp_path / "elsewhere"))
    assert "no runs" in cebd("runs").err
    for limit in (1, 2, 99):
        cebd("run", CASE, *QUICK, "--max-iterations", limit)
    (tmp_path / "elsewhere" / "newer").mkdir()
    (tmp_path / "elsewhere" / "newer" / "manifest.json").write_text('{"format": 7}')
    listed = cebd("runs")
    rows = [line.split() for line in listed.out.splitlines()[1:]]
    assert [row[3] for row in rows] == ["optimal", "iteration_limit", "iteration_limit"]
    assert "has format 7" in listed.err
    assert cebd("resume", rows[-1][0]).status == 0


def test_names_from_files_are_shown_as_text(tmp_path, cebd):
    case = shutil.copytree(CASE, tmp_path / "case")
    (case / "plants.cor").rename(case / "\x1b[2Jplants.cor")
    shown = cebd("run", case, *QUICK, "--max-iterations", 1).err + cebd("runs").out
    assert shown.count(r"\x1b[2Jplants") == 2
    assert "\x1b" not in shown


def test_export_gives_the_whole_model_to_another_solver(tmp_path, cebd):
    flags = ("new-england", "--periods", 2, "--hours", 24, "--policy", "cap", "--relax")
    expected = cebd("run", *flags, "--method", "monolithic", "--json").json()["upper_bound"]
    for words, optimum in (((CASE,), OPTIMUM), (flags, expected)):
        assert cebd("export", words[0], "model.mps", *words[1:]).status == 0
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        assert highs.readModel("model.mps") != highspy.HighsStatus.kError
        highs.resetGlobalScheduler(True)
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(optimum, rel=1e-6)


def test_the_equivalent_command_line_asks_for_the_same_run():
    request = RunRequest(
        "my case; rm x",
        CaseOptions(hours=24, co2_cap=1e-7, relax=True, overrides={"-a": "b c"}),
        Settings(method="rep-sp", groups=7, warm_start=0, alpha=0.1 + 0.2, time_limit=60),
        Placement(slurm=True, slurm_account="Grid"),
        "-out",
        hourly=True,
    )
    words = shlex.split(command_line(request))
    assert request_from(parser_of("run").parse_args(words[2:])) == request
    plain = RunRequest("x", settings=replace(request.settings, method="multi-cut"))
    assert "--groups" not in command_line(plain)


def test_help_and_the_manual_cover_every_command_and_flag(cebd):
    overview, manual = cebd("--help").out, (ROOT / "docs" / "commands.md").read_text("utf-8")
    for name in COMMANDS:
        assert f"  {name} " in overview
        assert f"cebd {name}" in manual
        assert parser_of(name).format_help().startswith(f"usage: cebd {name}")
    usage = parser_of("run").format_help()
    for flag in (SOLVER_FLAGS | CASE_FLAGS | PLACEMENT_FLAGS).values():
        assert flag.option in usage
    for flag in (SOLVER_FLAGS | CASE_FLAGS).values():
        assert flag.accelerator or f"`{flag.option}" in manual


def test_the_command_line_and_the_run_interfaces_import_nothing_heavy():
    program = (
        "import sys, cebd, cebd.cli, cebd.runs.launch, cebd.runs.comparison\n"
        "for name in cebd.cli.COMMANDS: cebd.cli.parser_of(name)\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split()
    assert not {"numpy", "scipy", "highspy", "pyomo", "sklearn", "textual", "dask"} & set(loaded)
