"""The knobs under `auto`, in the forms, and the shares and estimates of the comparison."""

import re
from itertools import product

from msgspec import structs
from textual.events import Key

from cebd import events as ev
from cebd.pool.placement import Placement
from cebd.runs.request import RunRequest
from cebd.settings import KNOBS, SUMMARIES, Settings
from cebd_tui.state import differences
from cebd_tui.widgets.fields import disable_unused
from cebd_tui.widgets.form import explained
from tests.tui.support import using
from tests.tui.synthetic import finished, iteration, recorded, solved, started, year


def row(number, *knobs):
    return iteration(number, method="multi-cut", knobs=ev.Knobs(*knobs))


async def shows(user, pattern):
    await user.until(lambda: re.search(pattern, user.text))


async def test_the_first_screen_sets_a_knob_to_its_default_and_hands_it_back():
    async with using(RunRequest("new-england")) as user:
        await shows(user, r"Groups +auto")
        await user.fill("groups", "32")
        await user.sees("--method auto --groups 32", "Delete hands it back")
        await user.press("down")
        await user.sees("32 (yours)")
        await user.fill("warm_start", "3")
        await user.fill("groups", "auto")
        assert user.app.home.request().settings == Settings(warm_start=3)
        await user.press("down", "down", "delete")
        assert user.app.home.request().settings == Settings()
        await user.fill("method", "rep-sp")
        await shows(user, r"Groups +32 +│")


async def test_steering_follows_the_values_of_auto_and_sends_only_what_was_edited():
    session = recorded([started(year(), settings=Settings(warm_start=2)), row(0, 12, 3, 2)])
    sent = []
    session.handle.change = lambda **changes: sent.append(changes)
    async with using() as user:
        await user.show(session)
        await user.press("s")
        await user.sees("12 (auto)", "3 (auto)", "2 (yours)")
        session.handle.unread.append(row(1, 20, 3, 2))
        await user.sees("20 (auto)")
        await user.press("down", "right", "down", "down", "delete")
        await user.sees("32 (yours)")
        assert "2 (auto)" not in user.text  # That was the user's number.
        await user.press("enter")
    assert sent == [{"groups": 32, "warm_start": "auto"}]


async def test_keys_that_arrive_together_are_taken_in_their_order():
    session, sent = recorded([started(year(), settings=Settings()), row(0, 12, 3, 2)]), []
    session.handle.change = lambda **changes: sent.append(changes)
    async with using() as user:
        await user.show(session)
        await user.press("s")
        await user.sees("12 (auto)")
        for key in ("down", "1", "9", "backspace", "6", "down", "2", "enter"):
            user.app.post_message(Key(key, key if len(key) == 1 else None))
        await user.until(lambda: sent)
    assert sent == [{"groups": 16, "regroup_every": 2}]


def test_a_knob_that_is_set_to_its_default_or_handed_back_counts_as_a_change():
    assert differences(Settings(), Settings(groups=32)) == "groups 32"
    assert differences(Settings(groups=8), Settings()) == "groups auto"


def timed_run(method, solves):
    """After a build of 60 s: four iterations on 2 workers, with 1 s a solve and 4 s of master."""
    events = [started(year(), settings=Settings(method=method), elapsed=60.0)]
    seconds = ev.Seconds(total=solves / 2 + 4, subproblems=solves / 2, master=4)
    for number in range(4):
        events.append(structs.replace(solved(number, range(solves)), seconds=(1.0,) * solves))
        events.append(iteration(number, seconds=seconds, elapsed=60 + seconds.total * (number + 1)))
    return recorded(finished(events))


async def test_the_comparison_leaves_the_build_out_of_its_shares_and_estimates_on_request():
    async with using() as user:
        user.app.workspace.sessions += [timed_run("multi-cut", 182), timed_run("rep-sp", 12)]
        await user.press("c")
        await shows(user, r"rep-sp .* 60% +40% +4.40×")
        await user.press("w", "0", "enter")
        await user.sees("must be a whole number from 1")
        await user.press("delete", "6", "1", "enter")
        # 60 + 4 * (4 + 3) s and 60 + 4 * (4 + 1) s.
        await user.sees("est. on 61", "~1:28", "~1:20", "~1.10×", "estimated for 61 workers")
        await user.press("escape", "c")
        await user.sees("~1:28")
        await user.press("w", "delete", "enter")
        await user.until(lambda: "~" not in user.text)


async def test_no_help_is_cut_off_on_the_first_screen_at_80_by_24():
    cut = []
    async with using(RunRequest("new-england", placement=Placement(slurm=True))) as user:
        await user.sees("Zones")
        home = user.app.home
        box = home.query_one("#explanation").content_size
        for method, number in product(SUMMARIES, ("", "8")):
            home.solver.fields["method"].text = method
            for name in KNOBS:
                home.solver.fields[name].text = number
            disable_unused(home.solver.fields)
            for form in (home.model, home.solver):
                for index in range(form.count()):
                    form.cursor = index
                    (name, _), (meaning, _) = explanation = form.explanation()
                    lines = explained(explanation, *box)
                    shown = "".join(text for line in lines for text, _ in line)
                    if shown.replace(" ", "") != f"{name}:{meaning}".replace(" ", ""):
                        cut.append(shown)
    assert not set(cut)


async def test_no_help_is_cut_off_beside_its_field_at_200_by_50():
    async with using(RunRequest("new-england"), size=(200, 50)) as user:
        await user.sees("iterations between regroupings", "Strict method", "steered.")
        assert "…" not in user.text[user.text.index("─ Solver ") :]
