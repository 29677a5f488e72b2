"""The fold of events, and the advice drawn from it."""

from dataclasses import replace

import pytest

from cebd import events as ev
from cebd_tui.advice import advise
from cebd_tui.state import RunState
from tests.tui.synthetic import (
    SETTINGS,
    expansion,
    finished,
    grouped,
    iteration,
    recorded,
    solved,
    started,
    year,
)


def test_marks_name_each_change_decision_and_stage():
    state = RunState.of(expansion())
    marks = [(mark.iteration, mark.label) for mark in state.marks]
    assert marks == [(6, "rep-sp"), (11, "prune"), (15, "integer")]
    assert any("prune: the master has grown" in entry.text for entry in state.log)


def test_a_change_is_pending_until_it_applies_or_is_taken_back():
    other = replace(SETTINGS, method="rep-sp", groups=8)
    state = RunState.of([started(year()), ev.Pending(elapsed=3, settings=other)])
    assert (state.settings, state.changes) == (SETTINGS, "rep-sp, groups 8")
    state.apply(ev.Pending(elapsed=3, settings=SETTINGS))
    assert not state.changes
    state.apply(ev.Changed(elapsed=4, iteration=1, settings=other))
    assert (state.settings, state.changes) == (other, "")


def test_a_resume_voids_what_the_broken_iteration_reported():
    events = [*expansion(4), solved(4, [0]), grouped(4, 182, 16), iteration(4)]
    state = RunState.of([*finished(events, "stopped"), started(year(), iteration=4)])
    assert [row.iteration for row in state.iterations] == [0, 1, 2, 3]
    assert [grouping.iteration for grouping in state.groupings] == [0]
    assert state.latest_solves()[0].iteration == 3
    assert state.finished is None


def test_a_skipped_block_shows_its_last_solve():
    solves = RunState.of(expansion(11)).latest_solves()
    assert (solves[0].iteration, solves[100].iteration) == (10, 8)


def test_a_replay_shows_what_was_known_then():
    session = recorded(finished(expansion()))
    then, live = session.as_of(7), RunState.of(expansion(7))
    assert then == live


def test_records_that_do_not_fit_the_problem_are_left_out_with_a_warning():
    state = RunState.of([started(year(), first_stage=()), grouped(0, 5, 2), solved(0, [0])])
    assert (state.groupings, state.solved) == ([], [])
    assert [entry.kind for entry in state.log] == ["info", "warning", "warning"]


def test_a_steered_run_is_no_baseline():
    assert recorded(expansion(method="multi-cut")).info().settings.method == "rep-sp"
    back = ev.Changed(elapsed=9, iteration=3, settings=replace(SETTINGS, method="multi-cut"))
    assert recorded([*expansion(3), back]).info().settings.method == "adapt-g-s"


@pytest.mark.parametrize(
    ("method", "bottleneck", "coupled", "fields", "advised"),
    [
        ("multi-cut", "master", False, {}, "adapt-g-s"),
        ("multi-cut", "level_set", False, {}, "adapt-g-s"),
        ("multi-cut", "subproblems", False, {}, "rep-sp"),
        ("adapt-g-s", "subproblems", False, {}, "rep-sp"),
        ("adapt-g-s", "master", False, {}, None),
        ("rep-sp", "subproblems", False, {}, None),
        ("multi-cut", "subproblems", False, {"workers": 182}, None),
        ("multi-cut", "subproblems", False, {"stage": "integer"}, None),
        ("multi-cut", "master", True, {}, "rep-sp"),
        ("adapt-g-s", "master", True, {}, "rep-sp"),
        ("adapt-g-i", "master", True, {"stage": "integer"}, "multi-cut"),
        ("rep-sp", "master", True, {}, None),
    ],
)
def test_advice_follows_the_paper(method, bottleneck, coupled, fields, advised):
    seconds = ev.Seconds(**{"subproblems": 1, "master": 1} | {bottleneck: 8})
    rows = [iteration(n, method=method, seconds=seconds, **fields) for n in range(3)]
    first = started(year(), coupled=coupled, settings=replace(SETTINGS, method=method))
    assert advise(RunState.of([first, *rows])).changes.get("method") == advised


def test_no_advice_before_there_is_a_measurement():
    assert not advise(RunState.of(expansion(1))).changes
