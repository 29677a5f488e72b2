"""The Clusters pane, and the groups as it shows them."""

from dataclasses import replace

import pytest
from msgspec import structs

from cebd import events as ev
from cebd.cli.log import Log
from cebd.settings import Settings
from cebd_tui.state import RunState
from tests.tui.support import using
from tests.tui.synthetic import SETTINGS, iteration, recorded, solved, started, year

AUTO = replace(SETTINGS, method="auto")


def grouping(number, labels, **fields):
    labels = tuple(map(int, labels))
    firsts = tuple(labels.index(group) for group in sorted(set(labels)))
    fields = {"basis": "duals", "moved": 0, "projection": (), "representatives": firsts} | fields
    return ev.Grouped(elapsed=1, iteration=number, labels=labels, **fields)


def told(number, **fields):
    return ev.Explained(elapsed=1, iteration=number, **fields)


def tags(state):
    """Each block's letter in the latest grouping."""
    by_number = {group.number: group.tag for group in state.groups(len(state.groupings) - 1)}
    return "".join(by_number[label] for label in state.groupings[-1].labels)


def test_letters_start_in_order_of_cost_and_then_follow_the_members():
    state = RunState.of([started(year()[:7]), grouping(0, "0001122"), told(0, costs=(1, 5, 3))])
    assert tags(state) == "cccaabb"
    for event in (grouping(1, "2220011"), told(1, costs=(1, 2, 9))):
        state.apply(event)
    assert tags(state) == "cccaabb"
    assert [(group.tag, group.cost_text) for group in state.groups(1)] == [
        ("c", "75%"),
        ("b", "17%"),
        ("a", "8%"),
    ]
    state.apply(grouping(2, "3302211"))
    assert tags(state) == "ccdaabb"
    state.apply(grouping(3, "0001111"))
    assert tags(state) == "cccaaaa"


def test_hundreds_of_groups_have_tags_of_their_own():
    state = RunState.of([started(year(3)), grouping(0, [b % 300 for b in range(546)])])
    state.apply(grouping(1, [b % 400 for b in range(546)]))
    assert len({group.tag for group in state.groups(1)}) == 400


def test_a_description_gives_up_its_lesser_clauses_to_fit():
    inputs = (("9 winter periods", "little wind", "high demand"), ("1 period",))
    explained = told(0, costs=(41, 59), remarks=("short of firm capacity in MA", ""))
    events = [started(year()[:2]), grouping(0, "01", descriptions=inputs), explained]
    group = RunState.of(events).groups(0)[1]
    assert [group.description("cost", width) for width in (None, 80, 50, 5)] == [
        "9 winter periods, little wind, high demand, 41% of the cost; short of firm capacity in MA",
        "9 winter periods, little wind, 41% of the cost; short of firm capacity in MA",
        "9 winter periods, little wind, 41% of the cost",
        "9 winter periods, 41% of the cost",
    ]


def test_costs_of_both_signs_are_amounts_and_not_shares():
    state = RunState.of([started(year()[:3]), grouping(0, "001"), told(0, costs=(-2, 5))])
    assert [group.description("cost") for group in state.groups(0)] == [
        "1 subproblem, cost 5",
        "2 subproblems, cost -2",
    ]


def test_an_explanation_that_does_not_fit_is_left_out_with_a_warning():
    state = RunState.of([started(year()[:2]), grouping(0, "01"), told(0, costs=(1, 2, 3))])
    assert (state.explanations, state.log[-1].kind) == ({}, "warning")


async def test_a_released_run_is_ordered_by_its_last_full_pass():
    # The three blocks cost 111, 110 and 109 million.
    events = [started(year()[:3]), solved(0, range(3)), grouping(0, "011"), iteration(0)]
    async with using() as user:
        await user.show(recorded(events))
        await user.press("3")
        await user.sees("a 2 subproblems, ~66% of the cost", "capacity[north_wind]")


async def test_keys_reach_each_group_though_most_blocks_were_never_solved():
    explained = told(
        0,
        costs=(6, 3, 1),
        estimated=True,
        shortfalls=(0, 1, 3),
        dual_names=(("wind in MA", "$/MW-year"),),
        duals=((), ((0, 250.0),), ()),
    )
    events = [started(year()[:6]), solved(0, [0]), grouping(0, "001122"), explained, iteration(0)]
    async with using() as user:
        await user.show(recorded(events))
        await user.press("3")
        await user.sees("a 2 subproblems, ~60% of the cost")
        await user.press("j")
        await user.sees("b 2 subproblems, ~30% of the cost", "wind in MA", "250 $/MW-year")
        await user.press("m")
        await user.sees("c 2 subproblems", "75% of the gap")
        await user.press("v")
        await user.sees("not solved by itself yet")


async def test_the_reason_of_auto_takes_the_place_of_not_in_use():
    def decision(number, choice, reason):
        return ev.Decision(elapsed=1, iteration=number, choice=choice, reason=reason)

    events = [started(year(), settings=AUTO), decision(0, "2 groups", "alike")]
    events += [grouping(0, [b % 2 for b in range(182)]), iteration(0), iteration(1)]
    session = recorded([*events, iteration(2, groups=0)])
    async with using() as user:
        await user.show(session)
        await user.press("3")
        await user.sees("2 groups at it. 0, not in use")
        session.handle.unread += [
            decision(3, "full passes", "groups saved 2% of the solves"),
            decision(3, "short steps", "many"),
            iteration(3, groups=0),
        ]
        await user.sees("full passes: groups saved 2% of the solves")
        assert "not in use" not in user.text
        session.handle.unread.append(iteration(4))
        await user.sees("0 moved")
        assert "groups saved" not in user.text


@pytest.mark.parametrize(
    ("maximise", "early"),
    [(False, "1.00000e+00 ~1.5000e+00 estimate"), (True, "~1.5000e+00 9.00000e+01 estimate")],
)
def test_the_log_leads_with_the_estimate_until_the_gap_is_worth_reading(maximise, early, capsys):
    log, poor = Log("run"), iteration(0, upper_bound=90.0, gap=89.0, estimate=1.5)
    log.show(started(year()[:1], maximise=maximise, settings=Settings()))
    log.show(poor)
    log.show(structs.replace(poor, upper_bound=1.6, gap=0.6))
    text = capsys.readouterr().err
    assert "1 subproblem," in text and "groups auto" in text
    assert early in text.splitlines()[-2]
    assert "1.00000e+00 1.60000e+00 6.00e-01" in text.splitlines()[-1]
