"""A planning case as typed rows, in MW, MWh, MMBtu, tonnes and USD.

Each row type is one table of a case folder: its field names are the column names, and a field with
a default is optional. Shares are fractions, never percentages, and `inf` means no limit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, field
from math import inf
from pathlib import Path
from typing import Any

from cebd.problem import Floats


@dataclass(frozen=True)
class Column:
    """What a field holds. It is the field's `metadata["column"]`."""

    help: str
    low: float = 0.0
    high: float = inf
    positive: bool = False
    """Whether `low` itself is excluded."""
    unlimited: bool = False
    """Whether `inf` is allowed."""
    choices: tuple[str, ...] = ()
    refers_to: str = ""
    """What a name here must be: a zone, fuel, policy, asset or series. For a series, `low` and
    `high` bound its values."""


def column(help: str, default: object = MISSING, **details: Any) -> Any:
    return field(default=default, metadata={"column": Column(help, **details)})


def _limit(help: str) -> Any:
    return column(help, inf, unlimited=True)


def _share(help: str, default: float | None) -> Any:
    return column(help, default, high=1.0)


def _efficiency(help: str) -> Any:
    return column(help, 1.0, high=1.0, positive=True)


def _seasonal() -> Any:
    return column("whether it keeps its level from each period to the next, all year", False)


@dataclass(frozen=True, kw_only=True)
class Zone:
    name: str = column("the zone's name")
    demand: str | None = column("series of demand in MW", None, low=-inf, refers_to="series")
    unserved_usd_per_mwh: float = column(
        "cost of demand that is not met; inf forbids it", 5000.0, unlimited=True
    )


@dataclass(frozen=True, kw_only=True)
class Curtailment:
    """A slice of demand that gives way at a lower price than the rest."""

    zone: str = column("where the demand is", refers_to="zone")
    max_share: float = column("the most that gives way, as a share of each hour's demand", high=1.0)
    usd_per_mwh: float = column("what it is paid")


@dataclass(frozen=True, kw_only=True)
class Fuel:
    name: str = column("the fuel's name")
    usd_per_mmbtu: float = column("price", 0.0, low=-inf)
    price: str | None = column(
        "series of prices in USD/MMBtu, added to usd_per_mmbtu", None, low=-inf, refers_to="series"
    )
    co2_t_per_mmbtu: float = column("CO2 released by burning it", 0.0, low=-inf)


@dataclass(frozen=True, kw_only=True)
class Asset:
    """Anything with a capacity. Names are unique over all tables of assets."""

    name: str = column("a name that no other resource or line has")
    technology: str = column("a label to add up results by", "")
    existing_mw: float = column("capacity already there", 0.0)
    max_new_mw: float = column("the most that may be built; inf for no limit", 0.0, unlimited=True)
    can_retire: bool = column("whether existing capacity may close", False)
    min_mw: float = column("least total capacity", 0.0)
    max_mw: float = _limit("greatest total capacity")
    unit_mw: float = column("size of the whole units that are built or retired; 0 for any", 0.0)
    investment_usd_per_mw_yr: float = column("annualised cost of new capacity", 0.0, low=-inf)
    fixed_usd_per_mw_yr: float = column("upkeep of all capacity that stands", 0.0, low=-inf)
    variable_usd_per_mwh: float = column("cost of output, without fuel", 0.0, low=-inf)


@dataclass(frozen=True, kw_only=True)
class Line(Asset):
    from_zone: str = column("one end", refers_to="zone")
    to_zone: str = column("the other end", refers_to="zone")
    loss_share: float = _share("share of the flow that is lost", 0.0)
    losses_at: str = column(
        "who bears the losses: the receiving end, or both ends by halves",
        "receiver",
        choices=("receiver", "both"),
    )
    one_way: bool = column("whether power flows only from from_zone to to_zone", False)
    shared_limit: bool = column("whether flows both ways together must fit the capacity", False)


@dataclass(frozen=True, kw_only=True)
class Resource(Asset):
    zone: str = column("where it is", refers_to="zone")


@dataclass(frozen=True, kw_only=True)
class Generator(Resource):
    availability: str | None = column(
        "series of the share of capacity that can run", None, high=1.0, refers_to="series"
    )
    max_output_share: float = _share("share of capacity that can run, times availability", 1.0)
    must_run: bool = column("whether it always gives all that it can", False)


@dataclass(frozen=True, kw_only=True)
class Renewable(Generator):
    """Wind, solar or run-of-river hydro. A bin of a supply curve is one row."""

    standby: bool = column("whether it never runs, and only counts towards reserve margins", False)


@dataclass(frozen=True, kw_only=True)
class Thermal(Generator):
    fuel: str | None = column("what it burns", None, refers_to="fuel")
    heat_rate_mmbtu_per_mwh: float = column("fuel burnt for its output", 0.0)
    commitment: bool = column("whether units start and stop; if not, all are always on", True)
    min_output_share: float = _share("least output, as a share of the capacity that is on", 0.0)
    ramp_up_share: float = column("greatest rise in an hour, as a share of capacity", 1.0)
    ramp_down_share: float = column("greatest fall in an hour, as a share of capacity", 1.0)
    min_up_h: int = column("hours that a unit stays on once started", 1)
    min_down_h: int = column("hours that a unit stays off once stopped", 1)
    start_usd_per_mw: float = column("cost of a start", 0.0)
    start_mmbtu_per_mw: float = column("fuel burnt in a start", 0.0)
    capture_share: float = _share("share of its CO2 that is captured", 0.0)
    start_capture_share: float | None = _share("the same in a start, if different", None)
    co2_storage_usd_per_t: float = column("cost of storing captured CO2", 0.0, low=-inf)
    biogenic: bool = column("whether its CO2 counts as zero, and as negative if captured", False)


@dataclass(frozen=True, kw_only=True)
class Storage(Resource):
    """A battery, pumped storage or hydrogen. Its capacity in MW is what it can discharge."""

    seasonal: bool = _seasonal()
    charge_efficiency: float = _efficiency("share of the power drawn that is stored")
    discharge_efficiency: float = _efficiency("share of the energy released that is delivered")
    self_discharge_share: float = _share("share of the stored energy lost each hour", 0.0)
    charge_usd_per_mwh: float = column("cost of charging", 0.0, low=-inf)
    duration_h: float | None = column(
        "MWh for each MW; leave empty to size energy separately, by the columns in MWh",
        None,
        positive=True,
    )
    min_duration_h: float = column("least MWh for each MW", 0.0)
    max_duration_h: float = _limit("most MWh for each MW")
    existing_mwh: float = column("energy capacity already there", 0.0)
    max_new_mwh: float | None = column(
        "the most energy capacity that may be built; if empty, any where power may be built",
        None,
        unlimited=True,
    )
    min_mwh: float = column("least total energy capacity", 0.0)
    max_mwh: float = _limit("greatest total energy capacity")
    unit_mwh: float = column("size of a whole unit of energy capacity; 0 for any", 0.0)
    investment_usd_per_mwh_yr: float = column("annualised cost of new energy capacity", 0.0)
    fixed_usd_per_mwh_yr: float = column("upkeep of all energy capacity", 0.0)
    separate_charger: bool = column("whether charging has a capacity of its own", False)
    existing_charge_mw: float = column("charging capacity already there", 0.0)
    max_new_charge_mw: float | None = column(
        "the most charging capacity that may be built; if empty, any where power may be built",
        None,
        unlimited=True,
    )
    min_charge_mw: float = column("least total charging capacity", 0.0)
    max_charge_mw: float = _limit("greatest total charging capacity")
    charge_investment_usd_per_mw_yr: float = column("annualised cost of a new charger", 0.0)
    charge_fixed_usd_per_mw_yr: float = column("upkeep of all charging capacity", 0.0)
    min_level_share: float = _share("least stored energy, as a share of energy capacity", 0.0)
    max_level_share: float = _share("most stored energy, as a share of energy capacity", 1.0)
    shared_limit: bool = column("whether charge plus discharge must fit the power capacity", False)
    discharge_within_level: bool = column(
        "whether an hour's discharge must be in store when the hour begins", False
    )
    charge_within_room: bool = column(
        "whether an hour's charge must fit the room left when the hour begins", False
    )
    pledge_usd_per_mwh: float | None = column(
        "cost of pledging stored energy to a reserve margin; if empty, only real output counts",
        None,
    )


@dataclass(frozen=True, kw_only=True)
class Hydro(Resource):
    """A reservoir. Run-of-river plants are renewables."""

    inflow: str | None = column(
        "series of inflow as a share of capacity; if empty, 1", None, refers_to="series"
    )
    duration_h: float = _limit("size of the reservoir, in MWh for each MW")
    seasonal: bool = _seasonal()
    max_carried_h: float = _limit(
        "under GenX's or Macro's seasonal_rule: most MWh for each MW that it carries over"
    )
    efficiency: float = _efficiency("share of the energy released that is delivered")
    min_flow_share: float = _share("least output plus spill, as a share of capacity", 0.0)
    ramp_up_share: float = column("greatest rise in an hour, as a share of capacity", 1.0)
    ramp_down_share: float = column("greatest fall in an hour, as a share of capacity", 1.0)
    discharge_within_level: bool = column(
        "whether an hour's output must be in store when the hour begins", False
    )


@dataclass(frozen=True, kw_only=True)
class FlexibleDemand(Resource):
    """Demand that can move in time. Its variable cost is paid on the demand that is made up."""

    availability: str | None = column(
        "series of the share of capacity that can be put off", None, high=1.0, refers_to="series"
    )
    max_delay_h: int = column("hours by which demand may be served late", 0)
    max_advance_h: int = column("hours by which demand may be served early", 0)
    efficiency: float = _efficiency("MWh made up by each MWh served at another time")
    defer_usd_per_mwh: float = column("cost of putting demand off", 0.0)
    max_made_up_share: float = _limit("most demand made up in an hour, as a share of capacity")


POLICY_KINDS = ("co2_cap", "energy_share", "reserve_margin", "min_capacity", "max_capacity")


@dataclass(frozen=True, kw_only=True)
class Policy:
    """A requirement on the zones and assets that `PolicyZone` and `PolicyAsset` rows give it."""

    name: str = column("the policy's name")
    kind: str = column("what it requires", choices=POLICY_KINDS)
    limit_t: float = column("co2_cap: tonnes a year, on top of the zones' rates", 0.0, low=-inf)
    limit_mw: float = column("min_capacity, max_capacity: the total capacity", 0.0)
    slack_usd: float = _limit(
        "price of missing it, per t, MWh or (capacity) MW-year; inf forbids it"
    )
    basis: str = column(
        "co2_cap: the energy that the zones' rates multiply",
        "demand",
        choices=("demand", "served_demand", "generation"),
    )
    counts_storage_losses: bool = column("whether storage losses count as demand", False)
    counts_line_losses: bool = column("whether line losses count as demand", False)


@dataclass(frozen=True, kw_only=True)
class PolicyZone:
    policy: str = column("a co2_cap, energy_share or reserve_margin", refers_to="policy")
    zone: str = column("a zone that it covers", refers_to="zone")
    rate: float = column("t/MWh allowed, share of demand required, or margin over demand", 0.0)


@dataclass(frozen=True, kw_only=True)
class PolicyAsset:
    policy: str = column("any policy", refers_to="policy")
    asset: str = column("a resource or line that counts towards it", refers_to="asset")
    factor: float = column("how much of its CO2, output, capacity or flow counts", 1.0, low=-inf)


@dataclass(frozen=True, kw_only=True)
class Carbon:
    """The system-wide CO2 policy. Any `co2_cap` among a case's policies holds as well."""

    policy: str = column("the CO2 policy", "none", choices=("none", "price", "cap"))
    price_usd_per_t: float = column("price of CO2 under the policy price", 300.0)
    cap_t_per_mwh: float = column("system-wide cap for each MWh of demand", 0.01)
    slack_usd_per_t: float = column("price of CO2 over that cap", 5000.0, unlimited=True)


SEASONAL_RULES = EXACT, GENX, GENX_BOUNDARIES, MACRO = "exact", "genx", "genx_boundaries", "macro"
"""Whose equations carry a seasonal level through representative periods."""
GENX_RULES = GENX, GENX_BOUNDARIES


@dataclass(frozen=True, eq=False, kw_only=True)
class WeatherYear:
    """Hourly series by name, all of one length. Every year has the same names."""

    name: str
    probability: float = 1.0
    series: Mapping[str, Floats]


@dataclass(frozen=True, eq=False, kw_only=True)
class Case:
    name: str
    description: str = ""
    format: str = "case folder"
    synthetic: bool = False
    notices: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    """Short clauses on how an imported case departs from its source."""
    storage_cycle_h: float | None = None
    """For an imported case, the hours over which its source carries stored energy: `inf` if that
    is from one period to the next, through the year."""
    files: tuple[Path, ...] = ()
    """Every file that the case was read from."""

    zones: tuple[Zone, ...]
    curtailment: tuple[Curtailment, ...] = ()
    fuels: tuple[Fuel, ...] = ()
    lines: tuple[Line, ...] = ()
    thermal: tuple[Thermal, ...] = ()
    renewables: tuple[Renewable, ...] = ()
    storage: tuple[Storage, ...] = ()
    hydro: tuple[Hydro, ...] = ()
    flexible_demand: tuple[FlexibleDemand, ...] = ()
    policies: tuple[Policy, ...] = ()
    policy_zones: tuple[PolicyZone, ...] = ()
    policy_assets: tuple[PolicyAsset, ...] = ()
    carbon: Carbon = field(default_factory=Carbon)

    years: tuple[WeatherYear, ...]
    hours: int | None = None
    """The length of a subproblem, unless `--hours` says otherwise."""
    period_weights: tuple[float, ...] = ()
    """If the series are representative periods of equal length, end to end: how many hours of
    the year each stands for."""
    period_map: tuple[int, ...] = ()
    """For each period of the year, which of those stands for it, from 1."""
    period_origins: tuple[int, ...] = ()
    """Which period of the year each is, from 1, or 0 for none of those that it stands for. By
    default the first of them."""
    seasonal_rule: str = EXACT
    year_hours: float | None = None
    """Without `period_weights`, the hours that the series stand for. By default 8760, or their own
    length if that is from 8736 to 8784."""

    def resources(self) -> Iterator[Resource]:
        for table in self.thermal, self.renewables, self.storage, self.hydro, self.flexible_demand:
            yield from table

    def assets(self) -> Iterator[Asset]:
        yield from self.resources()
        yield from self.lines


TABLES: dict[str, type] = {
    "zones": Zone,
    "curtailment": Curtailment,
    "fuels": Fuel,
    "lines": Line,
    "thermal": Thermal,
    "renewables": Renewable,
    "storage": Storage,
    "hydro": Hydro,
    "flexible_demand": FlexibleDemand,
    "policies": Policy,
    "policy_zones": PolicyZone,
    "policy_assets": PolicyAsset,
}
"""The row type of each of a case's tables, by its field in `Case`."""
