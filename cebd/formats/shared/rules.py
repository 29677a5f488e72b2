"""Rules that GenX and Macro share, where the expansion model would do otherwise."""

from typing import Any

from cebd.diagnostics import shown
from cebd.formats.shared.draft import Draft

YIELDING_MINIMUM = "MinOutputFollowsAvailability"
_SOLVER_TOLERANCE = 1e-7  # by which a minimum may exceed availability: HiGHS's default


def hold_minimum_output(draft: Draft, place: str, plant: dict[str, Any], yields: bool) -> None:
    """Leave no capacity to an uncommitted plant whose minimum is ever above its availability.

    `plant` holds the values of a `Thermal` row. If the minimum `yields`, the model's rule stands.
    """
    minimum, series = plant.get("min_output_share", 0), plant["availability"]
    if yields or plant["commitment"] or series is None or not 0 < minimum <= 1:
        return
    hour = int(draft.series[series].argmin())
    available = draft.series[series][hour]
    if minimum <= available + _SOLVER_TOLERANCE:
        return
    clash = (
        f"{place}: the minimum output of {shown(plant['name'])}, {minimum:g}, is above its "
        f"availability of {available:g} in hour {hour + 1}"
    )
    other = f"--set {YIELDING_MINIMUM}=1 lowers the minimum to the availability"
    if kept := max(plant["min_mw"], 0 if plant["can_retire"] else plant["existing_mw"]):
        draft.problems.add(
            f"{clash}, and {kept:g} MW must stay, so the case is infeasible; {other}"
        )
    elif plant["existing_mw"] or plant["max_new_mw"]:
        draft.notices.append(f"{clash}, so as in the original it can have no capacity; {other}.")
        plant.update(max_new_mw=0.0, max_mw=0.0)
