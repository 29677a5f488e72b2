"""The what-if dialog and the ranges, with the real solver on a tiny case."""

from cebd import CaseOptions, load
from cebd.runs.saved_ranges import read_ranges
from tests.runs.support import CASE
from tests.tui.support import tiny, using


async def test_a_what_if_shows_what_changed_and_its_ranges_can_be_stopped():
    name = load(CASE).problem.first.names[0]
    async with using(tiny()) as user:
        await user.press("enter")
        await user.sees("OPTIMAL", "w what if")
        first = user.session
        await user.press("w")
        await user.sees("What if", f"Names: {name}")
        assert "CO2" not in user.text
        await user.fill("cost_factor", name)
        await user.press("enter")
        await user.sees("must be TECH=X")
        await user.press(*"=3", "enter")
        await user.sees("What changed", "before", "now")
        manifest = user.session.handle.manifest
        assert manifest.options == CaseOptions(cost_factor={name: 3})
        assert manifest.started_from == str(first.handle.folder)
        folder = user.session.handle.folder
        await user.press("e")
        await user.sees("closing", "not ruled out", "have integers")
        await user.press("S")
        await user.sees("stopped", "g go on")
        assert read_ranges(folder).ranges[0].name == name
