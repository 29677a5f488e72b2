"""What the search does next. The constants were tuned on the bundled cases."""

from dataclasses import dataclass
from enum import Enum, auto

# With this many blocks to a group, even a coarse pass costs too much, and the first is a real one.
_LARGE_GROUPS = 16
# The forecast's gap at which a search with no anchor ends: with smaller groups, and with large
# ones on coarse and on real blocks. It ends after so many iterations in any case.
_ROUGH_GAP, _COARSE_GAP, _REAL_GAP, _LONGEST = 0.15, 0.05, 0.015, 60
# An anchored search ends once it could add only this share to its gain. It may take this many
# iterations, and about as many solves as a full pass, or as two coarse ones.
_LEFT_TO_GAIN, MOST_STEPS = 0.3, 20
# After a search that gained less than this share of the cost, the next pass is a real one.
# A price needs to be closer, or the plan that is recovered from the pass is a poor one.
_TO_REAL, _TO_REAL_IF_PRICED = 0.08, 0.02
# In multiples of the tolerance:
_CONVERGED = 0.3  # a forecast's gap that is not worth closing, and a gain not worth a pass
_LAST_GAIN, _LAST_GAP = 6.0, 1.5  # with no more to gain, the next pass may be the last
_LAST_TRUE_GAP = 15.0  # but not if the true lower bound is further off
_POLISHED = 0.15  # the gap at which a plan's continuous part is left alone
_POLISHING_STEPS = 3
# A plan needs only a better lower bound if that may stop this share short of the best forecast.
_HARD_TO_PROVE = 0.4
# A search that only raises the lower bound is given up after this many passes' worth of solves.
_PROVING_PASSES = 1.5


class Move(Enum):
    STEP = auto()
    """Solve the representatives at a point of the forecast's level set."""
    REGROUP = auto()
    PROVE = auto()
    """Solve some blocks at a point of the true master's level set, for the lower bound alone."""
    REAL_BLOCKS = auto()
    """Go on searching, with real blocks in place of coarse ones."""
    FIX_INTEGERS = auto()
    PASS = auto()
    """Solve every block at the best point."""
    FIRST_PLAN = auto()
    """Solve every real block at the plan nearest the best point."""
    END = auto()


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """Where a search stands. Costs are the forecast's, unless they are said to be true."""

    best: float
    least: float
    """No point is forecast to cost less."""
    anchor: float | None
    """The cost that the last passes give to beat."""
    plan: float
    """The true cost of the best plan, or infinity."""
    lower: float
    """The true lower bound."""
    tol: float
    steps: int
    """Since the last pass, or since the integers were fixed."""
    passes: float
    """The solves of those steps, counted in full passes."""
    group_size: float
    coarse: bool
    budgets: bool
    integers: bool
    fixed: bool
    stale: bool
    """Whether the groups are due to be made again."""

    @property
    def scale(self) -> float:
        return max(min(abs(self.least), abs(self.best)), 1e-9)

    @property
    def gap(self) -> float:
        return (self.best - self.least) / self.scale


def next_move(now: Outlook) -> Move:
    if now.fixed:
        done = now.gap <= _POLISHED * now.tol or now.steps >= _POLISHING_STEPS
        return Move.PASS if done else Move.STEP
    move = _unanchored(now) if now.anchor is None else _anchored(now, now.anchor)
    return move or (Move.REGROUP if now.stale else Move.STEP)


def _unanchored(now: Outlook) -> Move | None:
    far = now.group_size >= _LARGE_GROUPS and not now.budgets
    enough = (_COARSE_GAP if now.coarse else _REAL_GAP) if far else _ROUGH_GAP
    if now.gap > max(enough, now.tol) and now.steps < _LONGEST:
        return None
    if now.coarse:
        return Move.REAL_BLOCKS if far else Move.PASS
    return Move.FIRST_PLAN


def _anchored(now: Outlook, anchor: float) -> Move | None:
    gain, tol = (anchor - now.best) / now.scale, now.tol
    spent = now.steps >= MOST_STEPS or now.passes >= 1 + now.coarse
    close = _CONVERGED * tol * (10 if now.coarse else 1)
    if not spent and now.gap > max(_LEFT_TO_GAIN * gain, close):
        return None
    if now.coarse:
        near = gain < (_TO_REAL_IF_PRICED if now.budgets else _TO_REAL)
        return Move.FIRST_PLAN if near else Move.PASS
    unproved = min((now.best - now.lower) / now.scale, tol)
    if (now.plan - now.best) / now.scale < tol - _HARD_TO_PROVE * unproved and now.gap < tol:
        return Move.END if now.passes >= _PROVING_PASSES else Move.PROVE
    provable = now.best - now.lower < _LAST_TRUE_GAP * tol * now.scale
    if now.integers and provable and gain < _LAST_GAIN * tol and now.gap < _LAST_GAP * tol:
        return Move.FIX_INTEGERS
    if gain > _CONVERGED * tol or not provable:
        return Move.PASS
    return Move.END if now.steps >= MOST_STEPS else None
