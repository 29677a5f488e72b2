"""Solve one awkward model in several ways, and list every claim that its reference refutes."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cebd.events import Iteration, Notice
from tests.awkward import exact, models
from tests.awkward.cases import expansion
from tests.support import dense_optimum, of_kind, solve_inline, true_cost

TOL = 1e-3
# The share of the optimum by which a bound may be off and still count as true.
NOISE = 1e-7
OTHERS = ("multi-cut", "fix-g-s", "adapt-g-s", "adapt-g-i", "rep-sp", "monolithic")


@dataclass
class Outcome:
    way: str
    status: str
    message: str
    iterations: int
    withdrawn: int
    false_claims: list[str]


@dataclass
class Subject:
    study: object
    optimum: float
    """Of the minimisation: infinite if it is infeasible, -inf if it is unbounded."""
    plan_cost: object
    """The least that a solution's first stage can cost, by the reference."""
    noise: float = NOISE


def subject(seed, *, alike=False):
    draw = models.Draw([seed, 1])
    if seed % 10 == 9:
        return _expansion(seed, draw)
    raw, sense = draw.chance(0.5), draw.one_of(1, 1, -1)
    model = models.dense(seed) if seed % 10 >= 7 else models.planning(seed, split=raw)
    model = models.alike(seed) if alike else model
    study = (models.as_matrices if raw else models.decomposed)(model, sense)
    optimum = exact.optimum(model)
    if optimum == -math.inf:
        costless = replace(model, columns=[replace(c, cost=0.0) for c in model.columns])
        optimum = optimum if exact.optimum(costless) == 0 else math.inf
    return Subject(study, float(optimum), partial(_exact_plan_cost, model, study))


def _exact_plan_cost(model, study, solution):
    """Each row may be missed by 1e-7 of its amounts, up to 1e-6, and by their round-off."""
    values, bounds = study.report.plan(solution).variables, {}
    for j, column in enumerate(model.columns):
        if (value := values.get(column.name)) is not None:
            if not column.lower <= value <= column.upper or (column.integer and value % 1):
                return math.inf
            bounds[j] = value, value
    rows = []
    for row in model.rows:
        room = min(1e-6, 1e-7 * row.size) + 1e-11 * row.size
        room += 1e-13 * sum(abs(a * bounds[j][0]) for j, a in row.terms.items() if j in bounds)
        rows.append(replace(row, lower=row.lower - room, upper=row.upper + room))
    return float(exact.optimum(replace(model.within(bounds), rows=rows)))


def _expansion(seed, draw):
    """Its reference is the same case at a size of gigawatts, solved whole by SciPy."""
    size, lost_load = draw.power(-5, 3), draw.one_of(5000, math.inf, 1e9)
    benign = expansion(seed, 1.0, min(lost_load, 1e5) if lost_load == 1e9 else lost_load).problem
    optimum = dense_optimum(benign)
    if lost_load == 1e9 and dense_optimum(expansion(seed, 1.0, 2e5).problem) > optimum * (1 + 1e-9):
        lost_load = 1e5  # Load is shed at this price, so a higher one would change the optimum.

    def plan_cost(solution):
        first = benign.first
        point = np.where(first.integer, solution.point, solution.point / size)
        activity = first.matrix @ point
        misses = [first.row_lower - activity, activity - first.row_upper]
        misses += [first.lower - point, point - first.upper, (point % 1)[first.integer]]
        if np.concatenate(misses).max() > 1e-7:
            return math.inf
        operation = sum(block.weight * true_cost(block, point) for block in benign.blocks)
        return (first.cost @ point + operation) * benign.unit * size

    return Subject(expansion(seed, size, lost_load), optimum * size, plan_cost, 1e-6)


def outcomes(seed):
    """Under `auto`, with group solves, and by another method or with a switch across a resume."""
    tried, draw = subject(seed), models.Draw([seed, 2])
    settings = {"tol": TOL, "max_iterations": 500}
    found = [_judge(tried, "auto", *solve_inline(tried.study, **settings))]
    found.append(_with_group_solves(seed, tried, settings))
    settings |= {"groups": 2, "warm_start": 1}
    method = draw.one_of(*OTHERS)
    if method == "monolithic" or draw.chance(0.5):
        return [
            *found,
            _judge(tried, method, *solve_inline(tried.study, method=method, **settings)),
        ]
    saved, (before, after) = [], draw.random.permutation([method, draw.one_of("auto", *OTHERS[:5])])
    limited = settings | {"max_iterations": draw.one_of(1, 2, 4, 7)}
    start = solve_inline(tried.study, method=str(before), save=saved.append, **limited)
    end = solve_inline(tried.study, method=str(after), history=saved, **settings)
    last = _judge(tried, f"{before}, then {after}", *end)
    last.false_claims += _judge(tried, before, *start).false_claims
    return [*found, last]


def _with_group_solves(seed, tried, settings):
    """Half of the models give way to one whose blocks are sure to share their duals."""
    draw, saved = models.Draw([seed, 4]), []
    tried = subject(seed, alike=True) if seed % 10 in (0, 2, 4, 7, 8) else tried
    settings = settings | {"groups": draw.one_of(1, 2, 3), "warm_start": draw.one_of(0, 0, 1, 3)}
    settings |= {"regroup_every": draw.one_of(2, 4, 20), "proximal": draw.chance(0.5)}
    claims = []
    if draw.chance(0.3):
        limited = settings | {"max_iterations": draw.one_of(1, 3, 6, 10)}
        start = solve_inline(tried.study, save=saved.append, **limited)
        claims = _judge(tried, "", *start).false_claims
    found = _judge(tried, "group solves", *solve_inline(tried.study, history=saved, **settings))
    found.false_claims += claims
    return found


def _judge(tried, way, outcome, events):
    end, problem, optimum = outcome.finished, tried.study.problem, tried.optimum
    noise = tried.noise * abs(optimum) if math.isfinite(optimum) else 0.0
    claims = []

    def minimising(row):
        lower, upper = row.lower_bound, row.upper_bound
        if problem.unit < 0:
            lower, upper = upper and -upper, lower and -lower
        return -math.inf if lower is None else lower, math.inf if upper is None else upper

    for row in [*of_kind(events, Iteration), end]:
        lower, upper = minimising(row)
        # Before the integer stage, the upper bound is that of the relaxation.
        whole = row is end or row.stage == "integer" or not problem.first.integer.any()
        if lower > optimum + noise or (whole and upper < optimum - noise):
            claims.append(f"{lower!r} to {upper!r} does not hold {optimum!r}")
    verdict = {math.inf: "infeasible", -math.inf: "unbounded"}.get(optimum, "optimal")
    if end.status in ("optimal", "infeasible", "unbounded") and end.status != verdict:
        claims.append(f"{end.status}, not {verdict}")
    if upper < math.inf and (cost := tried.plan_cost(outcome.solution)) > upper + tried.noise * abs(
        upper
    ):
        claims.append(f"the plan costs {cost!r}, not {upper!r}")
    if end.status == "optimal" and not end.gap <= TOL:
        claims.append(f"optimal at a gap of {end.gap}")
    withdrawn = sum("withdrawn" in notice.text for notice in of_kind(events, Notice))
    return Outcome(way, end.status, end.message, end.iterations, withdrawn, claims)
