"""One line of advice, from the measured shares and the findings of Law and Mallapragada.

Grouped cuts pay where the master is the bottleneck and subproblems are weakly coupled, with 32 to
64 groups. `rep-sp` pays where subproblems outnumber the workers. Under a cap, grouped cuts lose
the detail that each subproblem's budget needs.
"""

from dataclasses import dataclass, field

from cebd.flags import Value
from cebd.methods import METHODS
from cebd.settings import AUTO, MONOLITHIC
from cebd_tui.state import RunState, phase_shares

_RECENT = 8  # the iterations whose timings are judged
_GROUPS = 32  # the paper's best number, for 182 subproblems


@dataclass(frozen=True)
class Advice:
    text: str
    changes: dict[str, Value] = field(default_factory=dict)
    label: str = "Advice"


def advise(state: RunState) -> Advice:
    settings, started, last = state.settings, state.started, state.last
    if settings and settings.method == MONOLITHIC:
        return Advice("HiGHS has the whole model: there is nothing to steer.")
    if settings and settings.method == AUTO and state.decision:
        return Advice(f"{state.decision.choice}: {state.decision.reason}", label=AUTO)
    recent = [i for i in state.iterations[-_RECENT:] if last and i.method == last.method]
    if not (settings and started and last) or len(recent) < 2 or last.method not in METHODS:
        return Advice("Measuring where the time goes…")

    shares = phase_shares(recent)
    master = shares["master"] + shares["level_set"]
    master_bound = master > shares["subproblems"]
    finding = (
        f"Master takes {master:.0%}"
        if master_bound
        else f"Subproblems take {shares['subproblems']:.0%}"
    )
    blocks = len(started.blocks)
    groups = min(_GROUPS, max(2, blocks // 4))
    method = METHODS[last.method]
    can_skip = last.stage != "integer" and blocks >= max(8, 2 * last.workers)

    def switch(name: str, why: str) -> Advice:
        if name == "multi-cut":
            return Advice(f"{why}: use multi-cut", {"method": name})
        return Advice(f"{why}: use {name}, {groups} groups", {"method": name, "groups": groups})

    if started.coupled and method.grouped_cuts and last.groups < blocks:
        return switch("rep-sp" if can_skip else "multi-cut", "Coarse cuts blur a cap's budgets")
    if master_bound and not started.coupled and not method.grouped_cuts and blocks >= 8:
        return switch("adapt-g-s", f"{finding}, coupling is weak")
    if can_skip and (started.coupled or not master_bound) and last.method != "rep-sp":
        return switch("rep-sp", finding)
    if last.method == "rep-sp" and can_skip and last.groups > blocks // 2:
        return Advice(f"{finding} and few are skipped: use {groups} groups", {"groups": groups})
    if last.stage == "integer" and not master_bound:
        return Advice(f"{finding}; with integers none can be skipped.")
    return Advice(f"{finding}; {last.method} suits that.")
