"""system_data.json and what it points to: settings, the planning period, and time."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from cebd.diagnostics import shown
from cebd.errors import InputError
from cebd.formats.macro.files import Data, path_in, read_json, read_settings
from cebd.formats.macro.parts import Part
from cebd.formats.macro.settings import SUPPLY_LIMITS, chosen_number, read_choices
from cebd.formats.shared.draft import HOURS, Draft
from cebd.formats.shared.rules import YIELDING_MINIMUM
from cebd.formats.shared.storage import LONG_DURATION, WITHOUT_MAP, StorageCycle, order_periods
from cebd.options import CaseOptions
from cebd.problem import Floats
from cebd.tables.limits import check_limit
from cebd.tables.table import CsvTable

SYSTEM_FILE = "system_data.json"
_ENTRIES = ("commodities", "locations", "settings", "assets", "time_data", "nodes")


@dataclass(frozen=True)
class System:
    nodes: Any
    assets: Any
    period_hours: int
    weights: tuple[float, ...]
    """The hours of the year that each subperiod stands for."""
    period_map: CsvTable | None
    years: float
    """The length of the planning period."""
    discount_rate: float
    default_wacc: float | None
    """The user's choice for assets that give none."""
    cycle: StorageCycle
    minimum_yields: bool
    limits_supply: bool

    @property
    def hours(self) -> int:
        return self.period_hours * len(self.weights)

    def order(self) -> dict[str, tuple[int, ...]]:
        """The case's period map. Without a `SubPeriodMap`, each subperiod follows the last."""
        if (table := self.period_map) is None:
            return {"period_map": tuple(range(1, len(self.weights) + 1))}
        numbers = table.numbers("Period_Index")
        if not np.array_equal(np.sort(numbers), np.arange(1, len(numbers) + 1)):
            raise InputError(
                f"{table.where('Period_Index')}: expected each number from 1 to {len(numbers)} "
                f"once; {WITHOUT_MAP}"
            )
        own = table.numbers("Rep_Period")[np.argsort(numbers)]
        indices = np.unique(own, return_inverse=True)[1] + 1
        return order_periods(table, own.tolist(), indices.tolist(), len(self.weights), strict=True)

    def series(self, part: Part, key: str, value: Any, default: float) -> Floats:
        """A value for each hour, from a series or from one number for them all."""
        values = part.numbers(key, [] if value is None else value)
        if len(values) <= 1:
            return np.full(self.hours, values[0] if len(values) else default)
        if len(values) < self.hours:
            raise part.error(f"expected {key} for {self.hours} hours, found {len(values)}")
        if name := isinstance(value, dict) and path_in(value["timeseries"]):
            part.draft.check_order(part.draft.table(part.draft.need(name), ()), self.period_hours)
        if len(values) > self.hours:
            part.draft.notices.append(
                f"The subperiods cover {self.hours} h: the rest of each longer series is not used."
            )
        return values[: self.hours]

    def annual_investment(self, part: Part) -> float:
        """Macro pays an annuity for the capital recovery period, or until the plan ends."""
        recovery = part.number("capital_recovery_period", 1)
        default = self.discount_rate if self.default_wacc is None else self.default_wacc
        wacc = part.number("wacc", default)
        if not (1 <= recovery < math.inf and 0 <= wacc < 1):
            raise InputError(
                f"{part.place}: expected a capital_recovery_period of at least 1 "
                "and a wacc from 0 to below 1"
            )
        annuity = part.number("investment_cost") / _present_value(wacc, recovery)
        stated = part.get("wacc"), part.get("annualized_investment_cost"), self.default_wacc
        if annuity and wacc and stated == (None, None, None):
            part.draft.notices.append(
                f"Where wacc is omitted it is the DiscountRate, {wacc:g}, as in Macro since July "
                "2026. Earlier versions take 0; --set DefaultWACC=0 reproduces their results."
            )
        annuity = part.number("annualized_investment_cost", annuity)
        paid = _present_value(self.discount_rate, min(recovery, self.years))
        return annuity * paid / _present_value(self.discount_rate, self.years)


def _present_value(rate: float, years: float) -> float:
    """The present value of a payment of 1 at the end of each year."""
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years


def read_system(draft: Draft, options: CaseOptions) -> System:
    top = read_json(draft, draft.need(SYSTEM_FILE))
    staged = isinstance(top, dict) and "case" in top
    periods = top["case"] if staged else [top]
    if not (isinstance(periods, list) and periods and all(isinstance(p, dict) for p in periods)):
        raise InputError(f'{SYSTEM_FILE}: expected a system, or a list of systems under "case"')
    case = read_settings(
        draft, top.get("settings") if staged else {}, "settings/case_settings.json"
    )

    index = _planning_period(draft, len(periods), options.overrides)
    entries = periods[index]
    for key in entries.keys() - set(_ENTRIES):
        if entries[key]:
            draft.refuse(SYSTEM_FILE, f"the entry {shown(key)}")
    settings = read_settings(draft, entries.get("settings"), "settings/macro_settings.json")
    time = read_settings(draft, entries.get("time_data"), "system/time_data.json", needed=True)
    chosen = read_choices(draft, options.overrides, case, settings, time)

    lengths = case.get("PeriodLengths", [1.0] * len(periods))
    if not isinstance(lengths, list) or len(lengths) != len(periods):
        raise InputError(f"case_settings.json: expected {len(periods)} PeriodLengths")
    years = _whole(lengths[index], "case_settings.json: expected PeriodLengths")
    rate = chosen.get("DiscountRate", case.get("DiscountRate", 0.0))
    if not isinstance(rate, float) or not 0 <= rate < 1:
        raise InputError(f"expected a DiscountRate from 0 to below 1, found {shown(str(rate))}")
    if (factor := _present_value(rate, years)) != 1:
        draft.notices.append(
            f"Costs are for one year. Macro's discounted total is {factor:.6g} times as much."
        )

    if not 0 <= chosen.get("DefaultWACC", 0) < 1:
        raise InputError("--set: expected a DefaultWACC from 0 to below 1")

    hours, weights, period_map = _subperiods(draft, time | chosen)
    wraps = options.wrap_storage or chosen.get(LONG_DURATION) == 0
    return System(
        nodes=entries.get("nodes", {"path": "system/nodes.json"}),
        assets=entries.get("assets", {"path": "assets"}),
        period_hours=hours,
        weights=weights,
        period_map=period_map,
        years=years,
        discount_rate=rate,
        default_wacc=chosen.get("DefaultWACC"),
        cycle=StorageCycle(hours, len(weights), wraps),
        minimum_yields=chosen.get(YIELDING_MINIMUM) == 1,
        limits_supply=chosen.get(SUPPLY_LIMITS) != 0,
    )


def _planning_period(draft: Draft, count: int, overrides: dict[str, str]) -> int:
    texts = {key.strip().casefold(): text for key, text in overrides.items()}
    if "period" not in texts:
        if count > 1:
            draft.refuse(SYSTEM_FILE, f"multi-stage planning ({count} periods)", "Period=1")
        return 0
    wanted = chosen_number("Period", texts["period"])
    if wanted not in range(1, count + 1):
        raise InputError(f"--set: expected Period to be from 1 to {count}, found {wanted:g}")
    if count > 1:
        draft.caveats.append(f"planning period {wanted:g} of {count} alone")
        draft.notices.append(
            f"Planning period {wanted:g} of {count} is solved alone: nothing is carried over."
        )
    return int(wanted) - 1


def _whole(value: Any, expected: str) -> int:
    if not isinstance(value, float) or not 1 <= value < 1e9 or not value.is_integer():
        raise InputError(f"{expected} to be a whole number of at least 1, not {shown(str(value))}")
    return int(value)


def _subperiods(draft: Draft, time: Data) -> tuple[int, tuple[float, ...], CsvTable | None]:
    """The length of a subperiod, the hours that each stands for, and their map."""

    def by_commodity(key: str) -> Data:
        value = time.get(key)
        return value if isinstance(value, dict) else {"Electricity": value}

    expected = "time_data.json: expected"
    lengths = by_commodity("HoursPerSubperiod")
    hours = _whole(lengths.get("Electricity"), f"{expected} HoursPerSubperiod of Electricity")
    if any(length != hours for length in lengths.values()):
        draft.refuse("time_data.json", "subperiods that differ between commodities")
    steps = [step for step in by_commodity("HoursPerTimeStep").values() if step is not None]
    if any(_whole(step, f"{expected} HoursPerTimeStep") > 1 for step in steps):
        draft.refuse("time_data.json", "time steps longer than an hour")

    given = time.get("NumberOfSubperiods")
    if given is None and "PeriodLength" in time:
        given = _whole(time["PeriodLength"], f"{expected} PeriodLength") / hours
    count = _whole(given, f"{expected} NumberOfSubperiods")
    check_limit(HOURS, count * hours, "time_data.json")
    total = _whole(time.get("TotalHoursModeled", 8760.0), f"{expected} TotalHoursModeled")

    uses, table = [1] * count, None
    if entry := time.get("SubPeriodMap") or time.get("PeriodMap"):
        if (name := path_in(entry)) is None:
            raise InputError(f'{expected} SubPeriodMap to give a "path"')
        table = draft.table(draft.need(name), ["Period_Index", "Rep_Period"])
        uses = [n for _, n in sorted(Counter(table.numbers("Rep_Period").tolist()).items())]
        if len(uses) != count:
            raise InputError(
                f"{table.where('Rep_Period')}: expected {count} different periods, "
                f"as in NumberOfSubperiods, found {len(uses)}"
            )
    return hours, tuple(total * n / sum(uses) for n in uses), table
