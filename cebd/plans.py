"""Plans in sum and side by side, as the app and a report show them."""

from collections import defaultdict
from dataclasses import dataclass

from cebd.events import Plan

# A capacity or a variable below this is round-off.
_NONE = 1e-6


@dataclass(frozen=True)
class Change:
    name: str
    unit: str
    before: float
    after: float

    @property
    def amount(self) -> float:
        return self.after - self.before


def sizes(plan: Plan) -> dict[tuple[str, str], float]:
    """By technology and unit, the capacity in all zones. For a general problem, its variables."""
    if not plan.capacity:
        return {(name, ""): value for name, value in plan.variables.items()}
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for row in plan.capacity:
        totals[row.technology, row.unit] += row.existing + row.built - row.retired
    return dict(totals)


def changes(before: Plan, after: Plan) -> list[Change]:
    """Of all that either plan has, by unit and with the largest change first."""
    old, new = sizes(before), sizes(after)
    rows = [Change(*key, old.get(key, 0.0), new.get(key, 0.0)) for key in old | new]
    used = (row for row in rows if max(abs(row.before), abs(row.after)) > _NONE)
    return sorted(used, key=lambda row: (row.unit, -abs(row.amount), row.name))


def outcomes(before: Plan, after: Plan) -> list[Change]:
    """The change in cost and, where both plans have them, in emissions and unserved energy."""
    pairs = (
        ("cost", "", sum(before.costs.values()), sum(after.costs.values())),
        ("CO2", "t", before.emissions_t, after.emissions_t),
        ("unserved", "MWh", before.unserved_mwh, after.unserved_mwh),
    )
    return [
        Change(name, unit, a, b) for name, unit, a, b in pairs if a is not None and b is not None
    ]
