"""A user's journeys, with the real solver on a tiny case."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from cebd.cli import execute, parser_of
from cebd.cli.arguments import request_from
from cebd.errors import SolverError
from cebd.events import Changed
from cebd.formats.folder.writing import STARTER
from cebd.options import CaseOptions
from cebd.pool.inline import InlinePool
from cebd.runs import launch
from cebd.runs.listing import describe, list_runs
from cebd.runs.request import RunRequest
from cebd.settings import SOLVER_FLAGS, Settings
from cebd_tui.screens.help import HELP
from tests.runs.support import CASE, QUICK, ROOT, assert_solved, drain, quick_request, until_status
from tests.tui.support import tiny, using


async def test_enter_on_the_first_screen_starts_new_england_with_defaults(monkeypatch):
    asked = []
    async with using() as user:
        monkeypatch.setattr(user.app, "start", asked.append)
        await user.sees("$ cebd run new-england", "Subproblems 182", "Synthetic series")
        await user.press("enter")
        await user.pilot.click("#cases", offset=(5, 2))
        await user.sees("$ cebd run eastern-11")
    assert asked == [RunRequest("new-england")]


async def test_the_form_refuses_in_place_and_its_command_means_the_same():
    async with using(RunRequest("new-england", settings=Settings(method="rep-sp"))) as user:
        await user.fill("groups", "0")
        await user.press("enter")
        await user.sees("must be a whole number of at least 1")
        assert not user.app.workspace.sessions
        await user.fill("method", "multi-cut")
        await user.sees("not used by multi-cut")
        await user.fill("policy", "cap")
        await user.fill("slurm", "on")
        await user.fill("slurm_account", "qcr")  # Letters that are keys elsewhere.
        await user.fill("alpha", ".3")
        await user.press("y")
        request = user.app.home.request()
        words = shlex.split(user.app.clipboard)
    assert (request.options.policy, request.settings.alpha) == ("cap", 0.3)
    assert request.placement.slurm_account == "qcr"
    assert request_from(parser_of("run").parse_args(words[2:])) == request


async def test_pause_step_change_and_finish(hold):
    hold(1)
    async with using(tiny()) as user:
        await user.press("enter")
        await user.sees("PAUSED", "it. 0")
        await user.press("s")
        await user.fill("method", "adapt-g-i")
        await user.fill("groups", "0")
        await user.press("enter")
        await user.sees("Settings from", "must be a whole number")
        await user.fill("groups", "2")
        await user.press("enter")
        await user.sees("Pending adapt-g-i, groups 2")
        await user.press("n")
        await user.sees("PAUSED", "it. 1 ", "2 groups")
        assert [row.method for row in user.session.state.iterations] == ["multi-cut", "adapt-g-i"]
        await user.press("space")
        await user.sees("OPTIMAL", "Result Optimal")
        assert_solved(user.session.handle.folder)
        await user.press("home")
        await user.sees("REPLAY", "it. 0")
        await user.press("right_square_bracket")
        await user.sees("REPLAY", "it. 1 ")
        await user.press("end")
        await user.sees("OPTIMAL")


async def test_one_key_applies_the_advice(hold):
    hold(2)
    options = CaseOptions(periods=8, hours=6, policy="cap")
    settings = Settings(method="single-cut", workers=1)
    async with using(RunRequest("new-england", options, settings)) as user:
        await user.press("enter")
        await user.sees("PAUSED", "a cap's budgets: use rep-sp, 2 groups", "a apply")
        await user.press("a")
        await user.sees("Pending rep-sp, groups 2")
        await user.press("n")
        await user.sees("PAUSED", "it. 2 ")
        assert user.session.state.last.method == "rep-sp"


async def test_the_palette_switches_method_and_accelerators(hold):
    hold(1)
    switches = [flag for flag in SOLVER_FLAGS.values() if flag.accelerator and flag.kind is bool]
    async with using(tiny()) as user:
        await user.press("enter")
        await user.sees("PAUSED")
        commands = {c.title: c.callback for c in user.app.get_system_commands(user.app.screen)}
        for flag in switches:
            commands[f"Turn on {flag.label.lower()}"]()
        await user.press("ctrl+p", *"to single")
        await user.sees("Switch to single-cut")
        await user.until(lambda: "Switch to rep-sp" not in user.text)
        await user.press("enter")
        await user.sees("Pending single-cut")
        await user.press("space")
        await user.sees("OPTIMAL")
        (changed,) = [event for event in user.session.events if isinstance(event, Changed)]
    assert all(getattr(changed.settings, flag.name) for flag in switches)


async def test_fork_a_paused_run_and_compare_the_two(hold):
    hold(2)
    async with using(tiny(), (140, 40)) as user:
        await user.press("enter")
        await user.sees("PAUSED")
        parent = user.session
        await user.press("f")
        await user.fill("method", "single-cut")
        await user.press("enter")
        await user.sees("OPTIMAL", "forked")
        fork = user.session
        assert fork.state.iterations[:2] == parent.state.iterations
        await user.press("c")
        await user.sees("multi-cut→single-cut", "paused", "optimal")
        await user.press("enter")
        await user.sees("PAUSED")
        await user.press("space")
        await user.sees("OPTIMAL")
    for session in (parent, fork):
        assert_solved(session.handle.folder)


async def test_queued_runs_take_turns_and_get_a_speed_up(hold):
    hold(1)
    async with using(tiny()) as user:
        await user.press("plus")
        await user.fill("method", "single-cut")
        await user.press("plus", "c")
        await user.sees("paused", "single-cut", "1 queued")
        (first,) = user.app.workspace.sessions
        first.handle.resume()
        await user.until(lambda: user.text.count("optimal") == 2)
        seconds = [session.state.finished.seconds.total for session in user.app.workspace.sessions]
        await user.sees("1.00×", f"{seconds[0] / seconds[1]:.2f}×")


async def test_stop_and_go_on(hold):
    hold(2)
    async with using(tiny()) as user:
        await user.press("enter")
        await user.sees("PAUSED")
        await user.press("S")
        await user.sees("STOPPED", "g go on")
        await user.press("g")
        await user.sees("Go on from iteration 2")
        await user.press("enter")
        await user.sees("OPTIMAL")
        (session,) = user.app.workspace.sessions
    assert_solved(session.handle.folder)


async def test_attach_steer_see_the_host_die_and_take_over(spawn, tmp_path):
    host = spawn("run", CASE, *QUICK, "--out", "run", hold=1)
    until_status(tmp_path / "run", "paused")
    async with using(attach="run") as user:
        await user.sees("PAUSED")
        await user.press("s")
        await user.fill("alpha", ".3")
        await user.press("enter")
        await user.sees("Pending α 0.3")
        await user.press("n")
        await user.sees("PAUSED", "it. 1 ")
        host.kill()
        host.wait()
        await user.sees("DEAD", "has died")
        await user.press("g")
        await user.sees("Go on from")
        await user.press("enter")
        await user.sees("OPTIMAL")
        assert user.session.settings.alpha == 0.3
    assert_solved(tmp_path / "run")


async def test_a_detached_run_outlives_the_app(hold):
    hold(1)
    async with using(tiny()) as user:
        await user.press("enter")
        await user.sees("PAUSED")
        folder = user.session.handle.folder
        await user.press("d", "q")
    until_status(folder, "optimal")
    assert_solved(folder)


async def test_a_solver_error_is_a_message_and_the_run_stays(hold, monkeypatch):
    def fail(*_):
        raise SolverError("scenario [b]7 would not solve")

    hold(2)
    async with using(tiny()) as user:
        await user.press("enter")
        await user.sees("PAUSED")
        monkeypatch.setattr(InlinePool, "solve", fail)
        await user.press("space")
        await user.sees("FAILED", "scenario [b]7 would not solve", "it. 1 ", "g go on")


async def test_paths_open_cases_sweeps_and_saved_runs(tmp_path):
    shutil.copytree(CASE, "mine")
    assert execute(["sweep", "mine", "--method", "multi-cut,single-cut", "--out", "grid"]) == 0
    drain(launch.start(quick_request(None)))
    async with using() as user:
        await user.press("o")
        await user.give_path("nowhere")
        await user.sees("unknown case 'nowhere'")
        await user.give_path("mine")
        await user.sees("$ cebd run mine")
        await user.press("o")
        await user.give_path("grid")
        await user.sees("Compare", "multi-cut", "single-cut", "1.00×")
        await user.press("r")
        await user.sees("Saved runs", "optimal")
        await user.press("enter")
        await user.sees("OPTIMAL", "space play")
        await user.press("space")
        await user.sees("REPLAY")


MODEL = """
from pathlib import Path
import pyomo.environ as pyo

Path("ran").touch()

def build_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 9))
    m.y = pyo.Var([1, 2], bounds=(0, None))
    m.need = pyo.Constraint([1, 2], rule=lambda m, s: m.x + m.y[s] >= 3 * s)
    m.cost = pyo.Objective(expr=m.x + 0.75 * (m.y[1] + m.y[2]))
    return m, {s: [m.y[s]] for s in (1, 2)}
"""


async def test_a_python_file_runs_only_when_the_user_names_it(hold):
    Path("model.py").write_text(MODEL)
    hold(1)
    async with using(RunRequest("model.py", settings=tiny().settings)) as user:
        await user.until(lambda: "model.py" in user.text and "Reading" not in user.text)
        assert not Path("ran").exists()
        await user.press("enter")
        await user.sees("PAUSED")
        user.app.workspace.close("SIGHUP")
    Path("ran").unlink()
    async with using() as user:
        await user.sees("Go on with the last run?")
        await user.press("enter")
        await user.sees("Name the model's file")
        await user.press("enter")
        await user.sees("Type a path")
        assert not Path("ran").exists()
        await user.give_path("model.py")
        await user.sees("OPTIMAL")
    (run,) = list_runs()
    assert describe(run.folder).standing.upper_bound == pytest.approx(3 + 0.75 * 3)


def test_the_manual_has_every_key_of_the_help():
    manual = (ROOT / "docs" / "app.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"`([^`\n]+)`", manual.lower()))
    sections = [keys for title, keys in HELP.items() if title != "In the panes"]
    keys = {key.lower() for section in sections for words, _ in section for key in words.split()}
    assert keys <= listed


async def test_a_plan_that_misses_the_cap_says_so_without_scrolling():
    options = CaseOptions(policy="cap", co2_cap=0, periods=12, hours=6)
    request = RunRequest(str(STARTER), options, Settings(workers=1))
    async with using(request) as user:
        await user.press("enter")
        await user.sees("OPTIMAL", "MISSES A LIMIT", "to miss the CO2 cap by", "violat")
        await user.press("4")
        await user.sees("│ Pays ", " Mt ")
        await user.press("4")
        await user.pilot.resize_terminal(120, 30)
        await user.sees("Timings", "│ Pays ")


async def test_the_first_screen_and_the_saved_runs_lead_to_other_screens():
    async with using(tiny()) as user:
        await user.press("enter")
        await user.sees("OPTIMAL")
    async with using() as user:
        await user.press("pagedown", "enter")
        await user.sees("completes a name")
        await user.press("escape", "r")
        await user.sees("optimal")
        await user.press("plus")
        await user.is_told("Added")
        assert len(user.app.workspace.sessions) == 1
        await user.press("enter")
        await user.sees("OPTIMAL", "Convergence")
