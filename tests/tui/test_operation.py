"""The Operation pane and the plans of Compare, on real runs and with real processes."""

import re
from pathlib import Path

import psutil

from cebd.options import CaseOptions
from cebd.runs.request import RunRequest
from cebd.settings import Settings
from cebd_tui.draw.look import Look
from cebd_tui.draw.stacks import stacked_chart
from tests.runs.support import FORMAT_1, contents, is_gone, rows_of
from tests.tui.support import using

OPTIONS = CaseOptions(periods=4, hours=12, relax=True)


async def test_a_paused_run_s_periods_open_from_the_calendar_and_its_year_is_the_tables(hold):
    hold(6)
    request = RunRequest("new-england", OPTIONS, Settings(method="multi-cut", tol=0.01), out="run")
    before = set(psutil.Process().children())
    async with using(request, look=Look("ansi", colour=False, ascii=True)) as user:
        await user.press("enter")
        await user.sees("PAUSED")
        saved, pane = contents(Path("run")), user.app.screen.operation
        await user.press("3", "right", "enter")
        await user.sees("Operation", user.session.state.blocks[1].span, "= demand", "price")
        await user.press("down")
        await user.sees("< NENG")
        await user.press("m")
        await user.sees("the hardest")
        assert contents(Path("run")) == saved

        await user.press("space")
        await user.sees("OPTIMAL")
        await user.press("v")
        await user.until(lambda: "better one" not in user.text and pane.year.durations)
        await user.sees("Price duration", "peak")
        tables = rows_of(Path("run/results/generation.csv"))
        output = sum(float(row["output_mwh"]) for row in tables if row["technology"] == "gas_cc")
        assert re.search(rf"gas cc +{output / 1e6:,.1f} ", user.text)
        helpers = set(psutil.Process().children()) - before
        assert helpers
        await user.press("h")
        await user.until(lambda: all(map(is_gone, helpers)))


async def test_a_released_run_without_hours_shows_its_values_and_two_plans_are_compared():
    async with using(size=(120, 30), attach=str(FORMAT_1 / "run")) as user:
        await user.sees("Convergence")
        await user.press("7")
        await user.sees("the hardest", "variable")
        await user.press("R")
        await user.give_path("old.html")
        await user.is_told("Wrote old.html")
        assert "Certificate" in Path("old.html").read_text()
        await user.press("c", "p")
        await user.sees("Two runs with a plan are needed")


def test_a_stacked_chart_drawn_on_paper():
    above = {"gas": [1, 2, 1, 1], "sun": [1, 0, 2, 2]}
    glyphs = {"gas": "g", "sun": "s", "battery": "b"}
    lines = stacked_chart(above, {"battery": [0, 0, 1, 1]}, glyphs, (10, 4))
    assert ["".join(text for text, _ in line) for line in lines] == [
        "    3┤  ss",
        "     │sgss",
        "    0┤gggg",
        "   -1┤  bb",
    ]
