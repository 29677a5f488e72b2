"""The words for the solver's decisions and for a run's headline. Nothing branches on them."""

from collections.abc import Sequence

from cebd import events
from cebd.benders.choices import Choice, Decision
from cebd.wording import some

_TIMING = "the master takes {master:.1f} s and all subproblems {full_pass:.1f} s"
_EACH = "{each} a worker"
_WORDS = {
    Choice.MULTI_CUT_AS_COUPLED: "multi-cut|subproblems are coupled, and groups would blur that",
    Choice.MULTI_CUT_AS_MASTER_QUICK: "multi-cut|it needs the fewest solves while the master "
    "is quick",
    Choice.MULTI_CUT_AS_STALLED: "multi-cut|grouped cuts have stalled for {iterations} iterations "
    "on chained subproblems",
    Choice.GROUPED_CUTS: "{groups} groups|" + _TIMING + ": adapt-g-s shrinks the master",
    Choice.INTERIOR_AS_COUPLED: "interior steps|subproblems are coupled in several ways",
    Choice.INTERIOR_AS_FEW_SOLVES: "interior steps|" + _EACH,
    Choice.PROXIMAL: "short steps|" + _EACH,
    Choice.FULL_PASSES_AS_CHAINED: "full passes|along a chain, every subproblem's error counts",
    Choice.FULL_PASSES_AS_FEW_SOLVES: "full passes|" + _EACH,
    Choice.FULL_PASSES_AS_MASTER_SLOW: "full passes|" + _TIMING,
    Choice.PARTIAL_PASSES: "early exit|" + _EACH,
    Choice.PRICED_BUDGETS: "priced budgets|subproblems that buy their budgets solve faster",
    Choice.FIXED_BUDGETS: "fixed budgets again|prices have not narrowed the gap in {passes} passes",
    Choice.ELASTIC_ROWS: "elastic rows|a subproblem that may miss a row at a penalty always "
    "has a cut",
    Choice.DEARER_SLACK: "dearer slack|the best point still pays to miss some rows",
    Choice.FIRM_ROWS: "firm rows again|penalties have not led to a plan, so feasibility cuts "
    "take over",
    Choice.COARSE_MODEL: "coarse model|far from the optimum, cheaper subproblems will do",
    Choice.FULL_MODEL_AS_SOLVED: "full model|the coarse model is solved to {gap:.1%}; its cuts "
    "stay valid",
    Choice.FULL_MODEL_AS_ASKED: "full model|as asked",
    Choice.INTEGERS_AS_STALLED: "integers|round-off keeps the relaxation from getting closer",
    Choice.GROUP_SOLVES: "group solves|{groups} representatives can stand in for {blocks:,} "
    "subproblems",
    Choice.NO_GROUPS_AS_CHAINED: "no group solves|the {blocks:,} subproblems are chained, so none "
    "can stand in for another",
    Choice.NO_GROUPS_AS_FEW_SOLVES: "no group solves|with {blocks:,} in all and {each} a worker, "
    "groups would save too little",
    Choice.NO_GROUPS_AS_UNLIKE: "no group solves|the {blocks:,} subproblems are of {kinds:,} "
    "kinds, which differ in their matrix, costs or links",
    Choice.PLAIN_AS_SEARCHED: "group solves end|the groups forecast no better plan, and the lower "
    "bound needs more subproblems",
    Choice.PLAIN_AS_MANY_COLUMNS: "group solves end|a search over {columns:,} free variables "
    "would take about {solves:,} solves, and a full pass takes {blocks:,}",
    Choice.PLAIN_AS_MISSED: "group solves end|{passes} full passes at the groups' best points "
    "narrowed the gap by less than a quarter",
    Choice.PLAIN_AS_NO_FORECAST: "group solves wait|the groups give no forecast while a subproblem "
    "is infeasible or the master unbounded",
}
REPAIRED = "No algorithm solved the master, so it is solved with fewer cuts. Its bound stays true"
_UNPROVED = "the integer bound rests on two agreeing HiGHS searches, as its proof was too large"


def decided(decision: Decision) -> list[str]:
    """What was chosen, and why."""
    figures: dict[str, object] = dict(decision.figures)
    if "each" in figures:
        figures["each"] = _subproblems(decision.figures["each"])
    return _WORDS[decision.choice].format(**figures).split("|")


def inherited(run: str, kept: events.Kept) -> str:
    """What was kept from an earlier run, and why."""
    total = kept.same + kept.dearer + kept.changed
    reasons = [
        f"{count:,} of {total:,} subproblems {how}" if count < total else f"all subproblems {how}"
        for count, how in (
            (kept.same, "are unchanged"),
            (kept.dearer, "differ only in higher costs, so their cuts still hold"),
            (kept.changed, "are new or have changed, so their cuts are dropped"),
        )
        if count
    ]
    if not kept.comparable:
        reasons = ["that run has no checked record of its subproblems"]
    cuts = f"{kept.cuts:,} cuts" if kept.cuts else "no cut"
    text = f"From {run}, {cuts} of {kept.of_cuts:,} kept: {', and '.join(reasons)}."
    text += f" Another {kept.idle:,} hold, but lie far below the others." * bool(kept.idle)
    if not kept.plan:
        return f"{text} It has no plan of these variables, so the search starts afresh."
    parts = "plan" + ", groups" * kept.groups + " and trial points" * (kept.same < total)
    parts = parts.replace(", groups", " and groups") if kept.same == total else parts
    return f"{text} The search starts at its {parts}, and the bounds are proved afresh."


def headline(misses: Sequence[events.Miss], caveats: Sequence[str], proved: bool) -> str:
    """Every reservation that the status alone would hide."""
    paid = [
        f"{_figure(miss.cost)} to miss {miss.limit} by {_figure(miss.amount)} {miss.unit}".strip()
        for miss in misses
    ]
    parts = [f"the plan pays {some(paid)}"] * bool(paid) + [*caveats] + [_UNPROVED] * (not proved)
    return "; ".join(parts)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= value < 1e15 else f"{value:.3g}"


def _subproblems(count: float) -> str:
    figure = f"{count:,.0f}" if count >= 100 else f"{count:.3g}"
    return f"{figure} subproblem{'s' * (figure != '1')}"
