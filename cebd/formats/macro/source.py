"""Read a Macro case as a `Case`."""

from pathlib import Path

from cebd.case.schema import EXACT, MACRO, Case
from cebd.formats.macro.assets import read_assets
from cebd.formats.macro.nodes import Network
from cebd.formats.macro.system import read_system
from cebd.formats.shared.draft import Draft
from cebd.model.horizon import WEEKS_52
from cebd.options import CaseOptions


def read_case(path: Path, options: CaseOptions) -> Case:
    draft = Draft(path)
    with draft.problems.caught():
        system = read_system(draft, options)
        network = Network(draft, system)
        read_assets(draft, system, network)
        network.finish()
        order = system.order() if system.cycle.needs_map else {}
    draft.check()
    whole_year = system.hours >= WEEKS_52 and len(set(system.weights)) == 1
    whole_year &= len(order.get("period_map", ())) <= len(system.weights)
    return draft.finish(
        format="Macro",
        storage_cycle_h=system.cycle.hours,
        hours=system.period_hours if len(system.weights) > 1 or not whole_year else None,
        period_weights=() if whole_year else system.weights,
        year_hours=sum(system.weights) if whole_year else None,
        seasonal_rule=MACRO if order else EXACT,
        **({} if whole_year else order),
    )
