"""Whole screens as plain text, at 80x24 and at 200x50.

After an intended change, run `CEBD_UPDATE_SNAPSHOTS=1 pytest tests/tui/test_snapshots.py`
and read the difference in tests/tui/snapshots. They were made with Textual 8.2 and plotext 5.3.
"""

import os
from pathlib import Path

import pytest

from cebd.formats.shared.summary import Summary
from cebd.runs.request import RunRequest
from cebd.settings import SOLVER_FLAGS, SUMMARIES
from cebd_tui.draw.look import Look
from tests.tui import synthetic
from tests.tui.support import using
from tests.tui.synthetic import expansion, finished, paused, recorded, stochastic

SNAPSHOTS = Path(__file__).parent / "snapshots"
both_sizes = pytest.mark.parametrize("size", [(80, 24), (200, 50)], ids=["80x24", "200x50"])


@pytest.fixture(autouse=True)
def pinned(monkeypatch):
    """Keep the pictures still when a setting, a method or a case is added."""
    kept = ("method", "groups", "regroup_every", "warm_start", "alpha", "tol", "workers", "prune")
    for module in ("widgets.fields", "screens.home"):
        monkeypatch.setattr(f"cebd_tui.{module}.SOLVER_FLAGS", {n: SOLVER_FLAGS[n] for n in kept})
    methods = {name: SUMMARIES[name] for name in ("multi-cut", "adapt-g-s", "rep-sp")}
    monkeypatch.setattr("cebd_tui.widgets.cases.SUMMARIES", methods)
    monkeypatch.setattr("cebd_tui.widgets.cases.bundled_cases", lambda: ["other", "new-england"])
    summary = Summary(
        name="sample",
        format="folder",
        description="A case for pictures",
        subproblems=182,
        synthetic=True,
        facts={"zones": "2", "resources": "4"},
    )
    monkeypatch.setattr("cebd.formats.summarise", lambda *_: summary)


async def matches(user, name):
    path = SNAPSHOTS / f"{name}-{user.app.size.width}x{user.app.size.height}.txt"
    if os.environ.get("CEBD_UPDATE_SNAPSHOTS"):
        await user.pilot.pause(1)
        path.write_text(user.text, encoding="utf-8")
    expected = path.read_text(encoding="utf-8")
    for _ in range(600):  # A loaded machine may still be drawing.
        if user.text == expected:
            break
        await user.pilot.pause(0.1)
    assert user.text == expected


@both_sizes
async def test_picker(size):
    async with using(RunRequest("", settings=synthetic.SETTINGS), size) as user:
        await matches(user, "picker")
        await user.fill("alpha", "2")
        await matches(user, "picker-refusal")


@both_sizes
async def test_paused_run_and_each_pane(size):
    async with using(size=size) as user:
        await user.show(recorded(paused(expansion(17))))
        await matches(user, "run")
        for number, name in enumerate(
            ("convergence", "timings", "clusters", "plan", "table", "log")
        ):
            if size[0] == 80 or name == "clusters":
                await user.press(str(number + 1))
                await matches(user, name)


@both_sizes
async def test_128_groups_of_546_subproblems_early_in_a_run(size):
    async with using(size=size) as user:
        await user.show(recorded(paused(expansion(2, years=3, groups=128))))
        await user.press("3", "down", "down", "down", "right")
        await matches(user, "three-years")


async def test_general_problem_that_failed():
    events = finished(stochastic(), "failed", "plant 7 could not be solved by any algorithm")
    async with using(size=(200, 50)) as user:
        await user.show(recorded(events))
        await matches(user, "general")


@both_sizes
async def test_comparison(size):
    async with using(size=size) as user:
        user.app.workspace.sessions += [
            recorded(finished(expansion(method="multi-cut", steered=False, pace=2.0))),
            recorded(finished(expansion())),
            recorded(paused(expansion(8, steered=False))),
        ]
        await user.press("c")
        await matches(user, "compare")
        await user.press("down", "down", "p")
        await matches(user, "compare-plans")


async def test_plain_terminal_settings_and_help():
    async with using(look=Look("ansi", colour=False, ascii=True)) as user:
        await user.show(recorded(paused(expansion(17))))
        await matches(user, "ascii")
        await user.press("s")
        await matches(user, "ascii-settings")
        await user.press("escape", "question_mark")
        await matches(user, "ascii-help")
