"""Choose an iteration's tactics, and tell of each choice that the user did not make."""

from dataclasses import replace

from cebd.benders.context import Context
from cebd.benders.coupling import chained, own_columns
from cebd.benders.tactics import Tactics
from cebd.methods import METHODS
from cebd.settings import AUTO, SOLVER_FLAGS

_ACCELERATORS = [name for name, flag in SOLVER_FLAGS.items() if flag.accelerator]
# A master quicker than this is never worth a change, so small runs do not depend on the clock.
_NOTICEABLE_SECONDS = 0.25
_MANY_BLOCKS = 96
_CROWD = 6
_STALL = 10


def choose_tactics(run: Context) -> Tactics:
    settings = run.settings
    if settings.method == AUTO:
        tactics = _automatic(run)
    else:
        tactics = Tactics(method=METHODS[settings.method], groups=settings.groups)
        tactics = _unstalled(run, tactics)
    chosen = {name: getattr(settings, name) for name in _ACCELERATORS}
    return replace(tactics, **{name: on for name, on in chosen.items() if on is not None})


def _automatic(run: Context) -> Tactics:
    marks, blocks = run.state.marks, len(run.problem.blocks)
    master, full_pass = marks.master_seconds, marks.pass_seconds
    load = master / full_pass if master > _NOTICEABLE_SECONDS and full_pass else 0.0
    timing = f"the master takes {master:.1f} s and all subproblems {full_pass:.1f} s"
    # The paper's best was 32 groups of 182.
    groups = min(max(blocks // 6, 3), 128)
    short = _takes_short_steps(run)
    return Tactics(
        method=METHODS["adapt-g-s" if _groups_cuts(run, groups, load, timing) else "multi-cut"],
        groups=groups,
        proximal=short,
        adaptive_alpha=short,
        coarse_start=True,
        early_exit=_exits_early(run, load, timing),
        prune=True,
        neighbourhood=True,
        priced_budgets=short,
        scaled_features=bool(len(run.budgets)),
    )


def _groups_cuts(run: Context, groups: int, load: float, timing: str) -> bool:
    """`load` is the master's time over that of solving every block."""
    grouped, decisions = f"{groups} groups", run.state.marks.decisions
    if own_columns(run.problem).any():
        run.decide("method", "multi-cut", "subproblems are coupled, and groups would blur that")
    elif len(run.problem.blocks) >= _MANY_BLOCKS and load > 2:
        run.decide("method", grouped, f"{timing}: adapt-g-s shrinks the master")
    elif "method" not in decisions:
        run.decide("method", "multi-cut", "it needs the fewest solves while the master is quick")
    return decisions["method"] == grouped


def _takes_short_steps(run: Context) -> bool:
    """Proximal steps buy cheaper solves with more iterations, so they need many solves to pay."""
    blocks, each = len(run.problem.blocks), _blocks_per_worker(run)
    # They also land on the cliffs between budgets, which interior points keep away from.
    if chained(run.problem) or own_columns(run.problem).sum() > blocks:
        run.decide("steps", "interior steps", "subproblems are coupled in several ways")
        return False
    short = each >= _CROWD or blocks >= _MANY_BLOCKS
    choice = "short steps" if short else "interior steps"
    run.decide("steps", choice, f"{each:.3g} subproblems a worker")
    return short


def _exits_early(run: Context, load: float, timing: str) -> bool:
    """A short iteration pays while the master is cheap beside the solves that it spares."""
    if chained(run.problem):
        run.decide("exit", "full passes", "along a chain, every subproblem's error counts")
        return False
    each = _blocks_per_worker(run)
    limit = 0.3 if run.state.marks.decisions.get("exit") == "full passes" else 0.6
    early = each >= 2 * _CROWD and load < limit
    reason = timing if load >= limit else f"{each:.3g} subproblems a worker"
    run.decide("exit", "early exit" if early else "full passes", reason)
    return early


def _blocks_per_worker(run: Context) -> float:
    return len(run.problem.blocks) / max(run.pool.status().workers, 1)


def _unstalled(run: Context, tactics: Tactics) -> Tactics:
    """Summed cuts can stall on chained blocks, which the paper's model never has."""
    marks = run.state.marks
    if not tactics.method.grouped_cuts:
        return tactics
    topic = f"stall of {tactics.method.name}"
    since = marks.progress[0] if marks.progress else run.state.iterations
    if run.state.iterations - since > _STALL and chained(run.problem):
        reason = f"grouped cuts have stalled for {_STALL} iterations on chained subproblems"
        run.decide(topic, "multi-cut", reason)
    return replace(tactics, method=METHODS["multi-cut"]) if topic in marks.decisions else tactics
