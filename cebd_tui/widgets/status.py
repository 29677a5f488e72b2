"""The lines above and below the panes: the run's status and bounds, and advice."""

from cebd.settings import AUTO, ignored_by
from cebd_tui.advice import advise
from cebd_tui.draw.bars import meter
from cebd_tui.draw.lines import Line, Lines, joined, length, spread, wrapped
from cebd_tui.draw.numbers import MISSING, bound, clock, counted, percent
from cebd_tui.session import Session
from cebd_tui.state import PHASES, RunState, failed, outcome, violation_text

_INKS = {
    **dict.fromkeys(("running", "building", "replay"), "accent"),
    **dict.fromkeys(("failed", "infeasible", "unbounded", "dead"), "bad"),
    "optimal": "good",
}
_DOING = {**PHASES, "build": "building the model", "waiting": "waiting for workers"}


def status_ink(status: str) -> str:
    return _INKS.get(status, "warn")


def heading(session: Session, state: RunState, width: int) -> Lines:
    """The two top lines. During a replay, `state` is earlier than the session's own."""
    replay = state is not session.state
    status = "replay" if replay else session.status
    settings, last = state.settings or session.settings, state.last
    badge: Line = [(f" {status.upper()} ", f"{status_ink(status)} reverse bold"), (" ", "")]
    if state.finished and state.finished.misses:
        badge += [(" MISSES A LIMIT ", "warn reverse bold"), (" ", "")]
    method = settings.method
    if last and method == AUTO and last.method != method:
        method += f" ({last.method})"
    grouped = last and (settings.method == AUTO or "groups" not in ignored_by(last.method))
    groups = last.groups if last and grouped else 0
    when: Line = [(clock(state.elapsed if replay else session.elapsed), "bold")]
    if last:
        staged = last.stage == "coarse" or (state.started and state.started.integers)
        when = [
            (f"{last.stage} · it. " if staged else "it. ", "muted"),
            (str(last.iteration), "bold"),
            ("  ", ""),
            *when,
        ]
    options = session.handle.manifest.options
    where = session.handle.host if session.alive and not session.hosted else ""
    parts: list[Line] = [
        [(session.case, "bold")],
        [(method, "")],
        [(counted(groups, "group"), "muted")] if groups else [],
        [(f"hosted by {where}", "muted")] if where else [],
        [("forked", "muted")] if session.handle.manifest.forked_from else [],
        [(f"policy {options.policy}", "muted")] if options.policy else [],
        [(counted(len(state.blocks), "subproblem"), "muted")] if state.blocks else [],
        [(session.handle.folder.name, "muted")],
    ]
    top = spread(badge + joined(parts, width - length(badge) - length(when) - 2), when, width)
    bounds = _bounds(state)
    room = min(width - length(bounds) - 3, max(40, width * 2 // 5))
    doing = (
        _scrubber(session, state, room) if replay or not session.alive else _progress(state, room)
    )
    return [top, spread(bounds, doing, width)]


def _bounds(state: RunState) -> Line:
    # A run that ends before it has a plan shows the bounds of the stage that the heading names.
    latest = state.finished if state.finished and state.finished.gap is not None else state.last
    lower, upper, gap = (
        (latest.lower_bound, latest.upper_bound, latest.gap) if latest else (None, None, None)
    )
    if state.last and latest is state.last and state.last.leads_with_estimate:
        # The best solution is too poor to say anything, so only the master's bound is shown.
        side, value, ink = ("upper", upper, "hue1") if state.maximise else ("lower", lower, "hue0")
        return [
            *(("estimate ", "muted"), ("~" + bound(state.last.estimate), "bold")),
            *((f"  {side} ", "muted"), (bound(value), f"{ink} bold")),
            (f"  gap {MISSING if gap is None else '>100%'}", "muted"),
        ]
    return [
        *(("lower ", "muted"), (bound(lower), "hue0 bold")),
        *(("  upper ", "muted"), (bound(upper), "hue1 bold")),
        *(("  gap ", "muted"), (percent(gap), "hue3 bold")),
    ]


def _progress(state: RunState, width: int) -> Line:
    progress = state.progress
    if not progress:
        return [] if state.started else [(_DOING["build"] + "…", "muted")]
    doing = progress.step or _DOING[progress.phase]
    if progress.phase == "waiting" or not progress.total:
        return [(doing + "…", "warn" if progress.phase == "waiting" else "muted")]
    count = f" {progress.done:>{len(str(progress.total))}}/{progress.total}"
    bar = meter(progress.done / progress.total, width - len(doing) - len(count) - 1, "accent")
    return [(f"{doing} ", "muted"), *bar, (count, "")]


def _scrubber(session: Session, state: RunState, width: int) -> Line:
    total, at = len(session.state.iterations), len(state.iterations)
    if total < 2:
        return []
    track = max(1, width - 5)
    before = round((at - 1) / (total - 1) * (track - 1))
    return [
        *(("[ ", "accent bold"), ("━" * before, "accent"), ("●", "accent")),
        *(("─" * (track - 1 - before), "faint"), (" ]", "accent bold")),
    ]


def footing(session: Session, state: RunState, width: int) -> Lines:
    """The lines under the panes: the run's result, a pending change, or else advice."""
    if state is session.state and session.status == "dead":
        text = "The process that hosted this run has died. Its whole iterations are saved."
        return _labelled("Dead", text, "bad", width, 2)
    if (finished := state.finished) and not session.awaiting:
        if failed(finished):
            return _labelled(finished.status.capitalize(), finished.message, "bad", width, 5)
        text = outcome(finished)
        checked = f". {violation_text(finished.violation)}" if finished.violation else ""
        if len(text) + len(saved := f". Saved in {session.place}") + 8 <= width:
            text += saved
        if finished.misses or len(text) + len(checked) + 8 <= width:
            text += checked
        ink = "warn" if finished.misses else status_ink(finished.status)
        return _labelled("Result", text, ink, width, 4 if finished.misses else 3)
    if state.changes:
        return _labelled("Pending", f"{state.changes}, from the next iteration", "warn", width, 1)
    advice = advise(state)
    if advice.changes and state is session.state and session.handle.may_steer:
        key: Line = [("a", "accent bold"), (" apply", "muted")]
        line = _labelled("Advice", advice.text, "good", width - 9, 1)[0]
        return [[*line, ("  ", ""), *key]]
    return _labelled(advice.label, advice.text, "good", width, 1)


def _labelled(label: str, text: str, ink: str, width: int, most: int) -> Lines:
    lines = wrapped(text, width - len(label) - 1, "", most) or [[]]
    return [
        [(" " * len(label) if i else label, f"{ink} bold"), (" ", ""), *line]
        for i, line in enumerate(lines)
    ]
