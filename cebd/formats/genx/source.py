"""Read a GenX case as a `Case`."""

from pathlib import Path

from cebd.case.schema import Case
from cebd.formats.genx.periods import read_period_map
from cebd.formats.genx.policies import read_policies
from cebd.formats.genx.resources import read_resources
from cebd.formats.genx.settings import read_settings
from cebd.formats.genx.system import read_system
from cebd.formats.shared.draft import Draft
from cebd.options import CaseOptions


def read_case(path: Path, options: CaseOptions) -> Case:
    draft = Draft(path)
    settings = read_settings(draft, options.overrides)
    with draft.problems.caught():
        system = read_system(draft, settings, wrap_storage=options.wrap_storage)
        resources = read_resources(draft, settings, system)
        read_policies(draft, settings, system, resources)
        cycle = system.cycle
        order = read_period_map(draft, settings, cycle.periods) if cycle.needs_map else {}
    draft.check()
    return draft.finish(
        format="GenX v0.3" if settings.old_layout else "GenX",
        storage_cycle_h=cycle.hours,
        period_weights=() if system.whole_year else system.weights,
        year_hours=system.weights[0] if system.whole_year else None,
        **order,
    )
