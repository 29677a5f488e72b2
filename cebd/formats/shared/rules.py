"""Rules that GenX and Macro share, where the expansion model would do otherwise."""

from dataclasses import dataclass
from math import inf
from typing import Any

from cebd.diagnostics import shown
from cebd.formats.shared.draft import Draft
from cebd.model.horizon import WEEKS_52, is_cut

LONG_DURATION = "LongDurationStorage"
YIELDING_MINIMUM = "MinOutputFollowsAvailability"
_SOLVER_TOLERANCE = 1e-7  # by which a minimum may exceed availability: HiGHS's default


@dataclass
class StorageCycle:
    """How far the source carries stored energy, and whether the model's periods cut it short."""

    period_hours: int
    periods: int
    asked_hours: int | None
    """From `--hours`."""
    may_wrap: bool
    """Whether the user lets long-duration storage wrap like any other."""
    linked: bool = False

    @property
    def hours(self) -> float:
        return inf if self.linked else self.period_hours

    def add_long_duration(self, draft: Draft, place: str, flag: str) -> None:
        """Refuse storage with the source's `flag` for long duration wherever it would be cut."""
        own, feature = self.period_hours, f"long-duration storage ({flag})"
        hours = self.asked_hours or (None if own >= WEEKS_52 else own)
        self.linked = self.periods > 1
        if self.may_wrap:
            return
        if self.linked:
            draft.refuse(place, f"{feature} across representative periods", f"{LONG_DURATION}=0")
        elif is_cut(own, hours):
            draft.refuse(
                place,
                f"{feature} across the periods that the series are cut into",
                f"{LONG_DURATION}=0",
                f"--hours {own} keeps the series whole",
            )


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
