"""GenX cases, in the v0.4 layout or the v0.3 one. It holds none of GenX's code."""

from pathlib import Path

from cebd.case.schema import Case
from cebd.importers.draft import Draft, Imported
from cebd.importers.genx.policies import read_policies
from cebd.importers.genx.resources import read_resources
from cebd.importers.genx.settings import read_settings
from cebd.importers.genx.system import read_system
from cebd.options import CaseOptions


def read_case(path: Path, options: CaseOptions) -> Case:
    return import_case(path, options).case


def import_case(path: Path, options: CaseOptions) -> Imported:
    draft = Draft(path)
    settings = read_settings(draft, options.overrides)
    with draft.problems.caught():
        system = read_system(draft, settings, options.hours)
        resources = read_resources(draft, settings, system)
        read_policies(draft, settings, system, resources)
    draft.check()
    return draft.finish(
        format="GenX v0.3" if settings.old_layout else "GenX",
        storage_cycle_h=system.cycle.hours,
        period_weights=() if system.whole_year else system.weights,
        year_hours=system.weights[0] if system.whole_year else None,
    )
