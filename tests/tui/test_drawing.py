"""What the panes draw, whatever the numbers, the names and the size."""

import math
import random

import pytest
from rich.cells import cell_len

from cebd import events as ev
from cebd_tui.draw.lines import fit
from cebd_tui.draw.look import Look
from cebd_tui.draw.numbers import amount, percent
from cebd_tui.draw.plot import Series, linear_axis, plot, progress_axis
from cebd_tui.panes.calendar import Calendar
from cebd_tui.panes.convergence import bounds_axis
from cebd_tui.state import RunState
from tests.tui.support import using
from tests.tui.synthetic import (
    expansion,
    grouped,
    iteration,
    paused,
    recorded,
    started,
    stochastic,
    year,
)


def text(lines):
    return ["".join(part for part, _ in line) for line in lines]


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (None, "–"),
        (-0.0, "0"),
        (1234.0, "1234"),
        (999_999.0, "1 M"),
        (-2.5e9, "-2.5 B"),
        (3e-7, "3.00e-07"),
    ],
)
def test_amounts(value, shown):
    assert amount(value) == shown


def test_gaps():
    assert [percent(g) for g in (0, 1e-3, 0.9999, 12, 500)] == [
        "0%",
        "0.1%",
        "100%",
        "1200%",
        "500×",
    ]


def test_a_fitted_line_has_its_width_and_no_control_codes():
    for width in range(14):
        (line,) = text([fit([("a\x1b[2J", ""), ("風力\u202e\n", "bold")], width)])
        assert cell_len(line) == width and line.isprintable()


def test_an_axis_holds_its_range_and_its_ticks_fall_on_their_own_rows():
    chance = random.Random(1)
    for _ in range(300):
        low = chance.uniform(-1, 1) * 10 ** chance.randint(-9, 13)
        high, rows = low + abs(low) * chance.choice([0, 1e-6, 0.01, 3]), chance.randint(3, 45)
        axis = linear_axis(low, high, rows)
        assert axis.share(low) >= -1e-6 and axis.share(high) <= 1 + 1e-6
        assert axis.ticks
        for tick in axis.ticks:
            assert axis.share(tick) * rows % 1 == pytest.approx(0.5, abs=1e-3)


def test_first_upper_bounds_500_times_too_high_do_not_flatten_the_plot():
    rows = RunState.of(expansion(12)).iterations
    assert rows[0].upper_bound == pytest.approx(500e10)
    axis = bounds_axis(rows, 12)
    assert axis.high < 2e10
    assert axis.share(rows[4].upper_bound) - axis.share(rows[4].lower_bound) > 0.08


def test_without_colour_series_differ_by_glyph_and_lie_at_their_values():
    series = [Series([(0, 10.0), (4, 10.0)], "", "■"), Series([(0, 0.0), (4, 1e9)], "", "●")]
    axes = progress_axis(4, 30, False), linear_axis(0, 10, 11)
    rows = text(plot(series, *axes, (30, 13), Look(colour=False)))
    assert rows[0].startswith("10┤■") and rows[0].endswith("↑")
    assert rows[10].startswith(" 0┤●")


@pytest.mark.parametrize("size", [(76, 10), (40, 6), (9, 3)])
def test_the_cursor_reaches_every_block_and_stays_in_view(size):
    calendar = Calendar.fitted(year(3), *size)
    reached, frontier = {0}, [0]
    while frontier:
        block = frontier.pop()
        near = {calendar.moved(block, *step) for step in ((1, 0), (0, 1), (-1, 0), (0, -1))}
        frontier += near - reached
        reached |= near
    assert len(reached) == 546
    for cursor in (0, 300, 545):
        lines = text(
            calendar.draw(lambda b, w, at=cursor: (("@" if b == at else "o") * w, ""), cursor)
        )
        assert "@" in "".join(line[: size[0]] for line in lines[: size[1]])
        assert ("".join(lines[1:]).count("o") == 545) != calendar.partial


async def test_every_pane_draws_odd_runs_at_any_size():
    same = {"lower_bound": 0.0, "upper_bound": 0.0, "gap": 0.0, "seconds": ev.Seconds()}
    empty = ev.Incumbent(elapsed=1, iteration=0, objective=0, relaxed=False, plan=ev.Plan(costs={}))
    streams = [
        [],
        [started(year()[:1]), empty, iteration(0, **same)],
        [started(year()), iteration(0, lower_bound=None, gap=None)],
        [started(year()), iteration(0, lower_bound=1e-300, upper_bound=1e30, gap=1e300)],
        [started(year()), *(iteration(n, gap=math.exp(-n / 20) - 1e-9) for n in range(900))],
        stochastic(200),
        [e for e in expansion(5) if not isinstance(e, ev.Explained)],
        [started(year()), grouped(0, 182, 16)],
        paused(expansion(5, years=3, groups=128)),
    ]
    async with using() as user:
        await user.show(recorded(paused(expansion(3))))
        for pane in user.app.screen.panes:
            for events in streams:
                pane.state = RunState.of(events)
                for width, height in ((1, 1), (9, 3), (30, 7), (61, 14), (130, 30)):
                    lines = pane.draw(width, height)
                    assert height < 7 or "".join(text(lines)).strip(), (pane, width, height)
        for size in ((20, 5), (200, 50), (120, 30), (80, 45)):
            await user.pilot.resize_terminal(*size)
        await user.sees("Convergence", "Iterations", "Log")


async def test_the_coarse_estimate_is_drawn_but_never_passed_off_as_a_bound():
    stuck = {"stage": "coarse", "lower_bound": 9e9, "upper_bound": 1e12, "gap": 110.0}
    rows = [iteration(n, estimate=(12 - n) * 1e9, **stuck) for n in range(3)]
    assert bounds_axis(rows, 12).high < 2e10
    async with using() as user:
        await user.show(recorded([started(year()), *rows]))
        await user.sees("estimate ~10.000 B  lower 9.0000 B  gap >100%", "○ not a bound")
        assert "upper" not in user.text
        true = stuck | {"upper_bound": 1.08e10, "gap": 0.2}
        user.session.handle.unread.append(iteration(3, estimate=9.5e9, **true))
        await user.sees("lower 9.0000 B  upper 10.800 B  gap 20%", "▼ upper")


@pytest.mark.parametrize("rows", [4, 6, 12, 22])
@pytest.mark.parametrize("sign", [1, -1])
def test_late_in_a_run_the_two_bounds_lie_on_different_rows(rows, sign):
    run = []
    for number in range(40):
        half = 1e10 * 0.75**number
        bounds = {"lower_bound": sign * 2e10 - half, "upper_bound": sign * 2e10 + half}
        run.append(iteration(number, gap=half / 1e10, **bounds))
        axis = bounds_axis(run, rows)
        assert all(0 <= axis.share(bound) <= 1 for bound in bounds.values())
        assert len({axis.cell(bound, rows) for bound in bounds.values()}) == 2


async def test_names_are_text_and_never_markup_or_control_codes():
    name = "[red]x[/]\x1b]0;t\x07"
    events = paused(stochastic(4, name))
    async with using(size=(200, 50)) as user:
        user.app.show_run(recorded(events))
        await user.sees("Read [red]x[/]?]0;t?", "[red]x[/]?]0;t?[1]", "◆ [red]x[/]?]0;t? 0")
        assert user.text.replace("\n", "").isprintable()


async def test_recalling_a_grouping_picking_a_zone_and_waiting_for_workers():
    session = recorded(expansion(10))
    async with using() as user:
        await user.show(session)
        await user.press("3", "comma")
        await user.sees("recalled it. 4, 12 moved")
        await user.press("full_stop", "down")
        await user.sees("at it. 8, 24 moved", "◆ ", "wind in north")
        await user.press("v")
        await user.sees("largest duals", "capacity[north_wind]")
        await user.press("4", "right")
        await user.sees("‹ north ›")
        assert "solar" not in user.text.partition("Built by zone")[0]
        session.handle.unread.append(ev.Progress(elapsed=60, iteration=10, phase="waiting"))
        await user.sees("WAITING", "waiting for workers")
