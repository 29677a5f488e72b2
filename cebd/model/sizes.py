"""The capacities to be decided. Most assets have one; storage may have three."""

from dataclasses import dataclass
from math import inf
from typing import TypeAlias

from cebd.case.schema import Asset, Line, Resource, Storage

POWER, ENERGY, CHARGER = "", "energy", "charger"
_TECHNOLOGY = {"Line": "transmission", "FlexibleDemand": "flexible demand"}
SizeKey: TypeAlias = tuple[str, str]
"""An asset's name and which of its capacities is meant."""


@dataclass(frozen=True, kw_only=True)
class Size:
    """One capacity in MW or MWh, with its costs in USD a year for each."""

    asset: Asset
    part: str
    existing: float
    max_new: float
    minimum: float
    maximum: float
    step: float
    """The size of a unit, or 0 where any amount may be built."""
    investment: float
    upkeep: float

    @property
    def key(self) -> SizeKey:
        return self.asset.name, self.part

    @property
    def unit(self) -> str:
        return "MWh" if self.part == ENERGY else "MW"

    @property
    def max_retired(self) -> float:
        return self.existing if self.asset.can_retire else 0.0

    @property
    def retirement_step(self) -> float:
        """An existing fleet is a whole number of equal units, so that all of it can close."""
        return self.existing / max(1, round(self.existing / self.step)) if self.step else 0.0

    @property
    def least(self) -> float:
        return max(self.minimum, self.existing - self.max_retired)

    @property
    def most(self) -> float:
        return min(self.maximum, self.existing + self.max_new)

    @property
    def settled(self) -> bool:
        """Whether there is nothing to decide."""
        return self.least == self.most


def technology_of(asset: Asset) -> str:
    kind = type(asset).__name__
    return asset.technology or _TECHNOLOGY.get(kind, kind.lower())


def place_of(asset: Asset) -> str:
    if isinstance(asset, Line):
        return f"{asset.from_zone} – {asset.to_zone}"
    assert isinstance(asset, Resource)
    return asset.zone


def sizes_of(asset: Asset) -> list[Size]:
    power = Size(
        asset=asset,
        part=POWER,
        existing=asset.existing_mw,
        max_new=asset.max_new_mw,
        minimum=asset.min_mw,
        maximum=asset.max_mw,
        step=asset.unit_mw,
        investment=asset.investment_usd_per_mw_yr,
        upkeep=asset.fixed_usd_per_mw_yr,
    )
    return [power, *_storage_sizes(asset)] if isinstance(asset, Storage) else [power]


def _storage_sizes(store: Storage) -> list[Size]:
    def max_new(given: float | None) -> float:
        return given if given is not None else inf if store.max_new_mw > 0 else 0.0

    energy = Size(
        asset=store,
        part=ENERGY,
        existing=store.existing_mwh,
        max_new=max_new(store.max_new_mwh),
        minimum=store.min_mwh,
        maximum=store.max_mwh,
        step=store.unit_mwh,
        investment=store.investment_usd_per_mwh_yr,
        upkeep=store.fixed_usd_per_mwh_yr,
    )
    charger = Size(
        asset=store,
        part=CHARGER,
        existing=store.existing_charge_mw,
        max_new=max_new(store.max_new_charge_mw),
        minimum=store.min_charge_mw,
        maximum=store.max_charge_mw,
        step=0.0,
        investment=store.charge_investment_usd_per_mw_yr,
        upkeep=store.charge_fixed_usd_per_mw_yr,
    )
    return [energy] * (store.duration_h is None) + [charger] * store.separate_charger
