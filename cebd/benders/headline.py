"""What the end of a run says beside its status: the plan's violation, and every reservation."""

from cebd import events
from cebd.problem import Problem, RowMiss, row_name

_MISSES_SHOWN = 3
UNPROVED = "the integer bound rests on two agreeing HiGHS searches, as its proof was too large"


def violation(problem: Problem, miss: RowMiss | None) -> events.Violation | None:
    if miss is None or miss.row < 0:
        return miss and events.Violation(0.0, "")
    part = problem.blocks[miss.block] if miss.block >= 0 else problem.first
    return events.Violation(miss.amount, row_name(part, miss.row))


def paying(misses: tuple[events.Miss, ...]) -> str:
    parts = [
        f"{_figure(miss.cost)} to miss {miss.limit} by {_figure(miss.amount)} {miss.unit}".strip()
        for miss in misses[:_MISSES_SHOWN]
    ]
    if rest := misses[_MISSES_SHOWN:]:
        parts.append(f"{_figure(sum(miss.cost for miss in rest))} to miss {len(rest)} more")
    return f"the plan pays {', and '.join(parts)}" if parts else ""


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= value < 1e15 else f"{value:.3g}"
