"""Make the cuts and the incumbents again where they cannot be trusted.

That is so for a run of a release that did not check them, and after a plan has disproved a bound.
"""

from contextlib import suppress

import numpy as np

from cebd import events
from cebd.benders import evaluation
from cebd.benders.bounds import BoundsCrossed, Evaluation
from cebd.benders.context import Context
from cebd.benders.cuts import Cuts, Round
from cebd.benders.projection import feasible_point
from cebd.errors import NumericalError
from cebd.problem import Ints, Solution

# The cuts that are made again: this many for each block, and at least so many in all. Those left
# out are far below the others, and so a long study goes on after a few passes.
_PASSES, _LEAST = 6, 1000


def after_upgrade(run: Context) -> None:
    state, unit = run.state, run.problem.unit
    if state.marks.checked:
        return
    text = "This run began under a release that did not check its bounds, so they are checked now"
    run.narrator.tell(events.Notice, text=text)
    _renew(run, state.unchecked)
    state.marks.checked, state.unchecked = True, {}
    with run.narrator.phase("master"), suppress(BoundsCrossed):  # The next master meets it again.
        if bound := run.master.solve().bound:
            state.bounds.offer_bound(bound, integer=state.marks.stage == "integer")
    if (stored := state.bounds.unconfirmed) is not None:
        text = f"The stored bound {stored * unit:.9g} is withdrawn, as the checked cuts "
        text += f"prove only {state.lower * unit:.9g} so far"
        run.narrator.tell(events.Notice, text=text, level="warning")


def after_crossing(run: Context, crossing: BoundsCrossed) -> None:
    """Raises `NumericalError` if the bounds have crossed before."""
    state, unit = run.state, run.problem.unit
    side = "lower" if unit > 0 else "upper"
    text = (
        f"the {side} bound {crossing.lower * unit:.9g} proved false and is withdrawn: "
        f"it crossed a solution worth {crossing.solution.objective * unit:.9g}"
    )
    if run.crossed:
        raise NumericalError(text + _blame(run, crossing.solution))
    run.crossed = True
    text += f"{_blame(run, crossing.solution)}. Its cuts are being made again"
    run.narrator.tell(events.Notice, text=text, level="warning")
    if state.marks.stage == "coarse":
        state.enter("relaxation")
    _renew(run, {False: state.bounds.relaxed, True: state.bounds.plan})


def _blame(run: Context, solution: Solution) -> str:
    excess = run.state.store.model(solution.point) - solution.block_costs
    name = run.problem.blocks[int(excess.argmax())].name
    return f", where a cut overstates the cost of subproblem {name}" if excess.max() > 0 else ""


def _renew(run: Context, solutions: dict[bool, Solution | None]) -> None:
    """`solutions` are by whether they come from the integer stage."""
    state, count = run.state, len(run.problem.blocks)
    evaluation.load_blocks(run, coarse=False)
    prices = run.budgets.column_prices(state.prices) if state.marks.prices else None
    rounds = []
    for past, blocks in zip(state.store.rounds, _worth_renewing(run), strict=True):
        wanted = np.union1d(blocks, past.feasibility.blocks).tolist()
        results = evaluation.solve_blocks(run, past.point, wanted, prices) if wanted else {}
        rounds.append(Round.of(run.problem, past.point, results))
    state.replace_rounds(rounds)
    state.bounds.withdraw(solutions=True)
    for integer, old in solutions.items():
        if old:
            point = feasible_point(run, old.point, keep_integers=integer)
            results = evaluation.solve_blocks(run, point, range(count))
            new = state.bounds.offer_plan(Evaluation(point, results, old.prices), integer=integer)
            if new:
                run.narrator.incumbent(new)
    # The next iteration solves every block, and saves what was made here.
    state.enter(state.marks.stage if state.bounds.relaxed else "relaxation")
    state.marks.repeats = 0


def _worth_renewing(run: Context) -> list[Ints]:
    """For each round, the blocks whose cuts are highest at the incumbent or the master's point."""
    state, rounds = run.state, run.state.store.rounds
    if not rounds:
        return []
    cuts = Cuts.join([past.optimality for past in rounds])
    points = [state.centre, rounds[-1].point if state.candidate is None else state.candidate]
    depths = np.min([state.store.model(x)[cuts.blocks] - cuts.at(x) for x in points], axis=0)
    most = max(_PASSES * len(run.problem.blocks), _LEAST) + len(state.centre)
    kept = np.zeros(len(cuts), dtype=bool)
    kept[np.argsort(depths, kind="stable")[:most]] = True
    ends = np.cumsum([len(past.optimality) for past in rounds])[:-1]
    return [past.optimality.blocks[k] for past, k in zip(rounds, np.split(kept, ends), strict=True)]
