"""What a node's fuel costs. Macro's versions state it as `price`, `price_supply` or `supply`."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from cebd.diagnostics import shown
from cebd.formats.macro.parts import Part
from cebd.formats.macro.settings import SUPPLY_LIMITS
from cebd.formats.macro.system import System
from cebd.formats.shared.draft import Draft
from cebd.problem import Floats

MMBTU_PER_MWH = 3.412141633
_AMPLE = 1e9
"""MW of fuel supply from which a limit is taken for none: some fifty times the world's use."""
_HEADROOM = 4
"""How far above peak demand generation is taken to go at most, to charge storage or meet losses.
It is a generous guess, not a measurement."""


class Segment(NamedTuple):
    price: Floats
    least: Floats
    most: Floats


def fuel_price(system: System, node: Part, balanced: bool | None) -> Floats:
    """USD for a MWh in each hour, from the cheapest segment of supply."""
    price = system.series(node, "price", node.get("price"), 0.0)
    supply, name = read_supply(system, node), shown(node.instance.id)
    if not supply:
        if balanced:
            node.refuse("fuel that has to come from other assets")
        return price
    if balanced is False:
        node.note(f"{name} has no BalanceConstraint, so its supply is neither used nor paid for.")
        return price
    cheapest: Floats = np.min([segment.price for segment in supply], axis=0)
    if price.any() and node.mapping("supply"):
        node.note(
            f"{name} has both price and supply. Macro reads no price since it has supply, "
            "so the supply's price counts alone and the two are not added."
        )
        return cheapest
    if price.any():
        node.note(
            f"{name} has both price and price_supply. They are added, as in Macro of June 2025. "
            "Macro of June 2026 reads no price; for that, take it out."
        )
    return price + cheapest


def check_limits(draft: Draft, system: System, node: Part, burners: list[str]) -> None:
    """Refuse a supply unless its cheapest segment is enough for the plants that burn it."""
    supply = read_supply(system, node)
    if not supply:
        return
    cheapest = np.min([segment.price for segment in supply], axis=0)
    limit = np.sum([np.where(s.price <= cheapest, s.most, 0) for s in supply], axis=0).min()
    name = shown(node.instance.id)
    if limit >= _AMPLE and not any(segment.least.any() for segment in supply):
        return
    if not system.limits_supply:
        node.note(f"{name} supplies any amount at the price of its cheapest segment.")
    elif any(segment.least.any() for segment in supply) or limit < _most_burnt(draft, burners):
        node.refuse("fuel supply with limits or a supply curve", f"{SUPPLY_LIMITS}=0")
    else:
        node.note(
            f"the supply limit of {limit:,.0f} MW at {name} is left out, since its plants have "
            f"use for at most {_most_burnt(draft, burners):,.0f} MW."
        )


def _most_burnt(draft: Draft, burners: list[str]) -> float:
    """MW of fuel, by the plants' greatest capacity or by the peak of all demand."""
    rows = draft.rows
    plants = [plant for plant in rows["thermal"] if plant.name in burners]
    rates = [(p.heat_rate_mmbtu_per_mwh + p.start_mmbtu_per_mw) / MMBTU_PER_MWH for p in plants]
    sizes = [min(plant.max_mw, plant.existing_mw + plant.max_new_mw) for plant in plants]
    peak = np.max(sum(draft.series[zone.demand].clip(0) for zone in rows["zones"]))
    if rows["storage"] or any(line.loss_share for line in rows["lines"]):
        peak *= _HEADROOM
    by_capacity = sum(rate * size for rate, size in zip(rates, sizes, strict=True) if rate)
    return float(min(by_capacity, peak * max(rates, default=0.0)))


def read_supply(system: System, node: Part) -> list[Segment]:
    """Each segment that can supply anything."""
    segments = list(node.mapping("supply").values()) or _legacy_segments(node)
    if not all(isinstance(segment, dict) and "price" in segment for segment in segments):
        raise node.error("expected a price for each segment of supply")

    def hourly(segment: dict[str, Any], key: str, default: float) -> Floats:
        return system.series(node, f"the supply's {key}", segment.get(key), default)

    supply = (
        Segment(hourly(s, "price", 0), hourly(s, "min", 0), hourly(s, "max", inf)) for s in segments
    )
    return [segment for segment in supply if segment.most.any()]


def _legacy_segments(part: Part) -> list[dict[str, Any]]:
    """`price_supply` and `max_supply` list the segments, or without a maximum give one's prices."""
    prices, limits = part.get("price_supply"), part.get("max_supply")
    if prices in (None, [], {}):
        return []

    def by_segment(value: Any) -> list[Any]:
        if isinstance(value, dict) and "timeseries" not in value:
            return list(value.values())
        return value if isinstance(value, list) and limits is not None else [value]

    if part.get("min_supply"):
        part.refuse("a minimum supply")
    if len(by_segment(prices)) != len(by_segment(limits)):
        raise part.error("expected a max_supply for each price_supply")
    pairs = zip(by_segment(prices), by_segment(limits), strict=True)
    return [{"price": price, "max": limit} for price, limit in pairs]
