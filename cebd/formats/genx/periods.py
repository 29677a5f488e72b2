"""The representative periods: their map, and weights, which GenX's releases read in two ways."""

from contextlib import suppress
from typing import Any

from cebd.case.schema import GENX, GENX_BOUNDARIES
from cebd.errors import InputError
from cebd.formats.genx.settings import Settings
from cebd.formats.shared.draft import Draft
from cebd.formats.shared.storage import WITHOUT_MAP, order_periods
from cebd.model.horizon import LEAP_YEAR, WEEKS_52, YEAR
from cebd.tables.table import CsvTable

_WRAPPING = "OperationWrapping"
_PLAIN = "one period in which each hour counts once"
_STATED = "the periods and weights of Rep_Periods and Sub_Weights"


def read_weights(
    draft: Draft, settings: Settings, demand: CsvTable, hours: int, *, clustered: bool
) -> tuple[float, ...]:
    """The hours of the year that each period stands for.

    Up to v0.3.4 the period columns count only under `OperationWrapping: 1`, and later always.
    """
    if not hours:
        raise InputError(f"{demand.name}: expected a row for each hour, found none")
    plain = (float(hours),)
    in_doubt = settings.version_is_guessed and not settings.chosen(_WRAPPING)
    if _is_plain(settings, clustered):
        with suppress(InputError):  # placeholders in the columns leave one reading
            if in_doubt and _stated_weights(demand, hours) != plain:
                draft.notices.append(
                    f"{demand.name}: {_WRAPPING} is 0, so as in GenX up to 0.3.4 the series are "
                    f"{_PLAIN}. From 0.3.5 GenX takes {_STATED}; --set {_WRAPPING}=1 does so."
                )
        return plain

    unclustered = settings["TimeDomainReduction"] and not clustered and hours >= WEEKS_52
    if unclustered and _are_placeholders(demand, hours):
        draft.notices.append(
            f"{demand.name}: Rep_Periods and Sub_Weights do not describe the series. GenX would "
            "replace them as it clusters, so the series are taken to stand for one year."
        )
        return plain if hours <= LEAP_YEAR else (float(YEAR),)

    earlier = f"GenX up to 0.3.4 takes {_PLAIN}; --set {_WRAPPING}=0 does so"
    in_doubt = in_doubt and not (_WRAPPING in settings.given and settings[_WRAPPING])
    try:
        weights = _stated_weights(demand, hours)
    except InputError as error:
        if in_doubt:
            raise InputError(f"{error}. Without {_WRAPPING}: 1, {earlier}") from None
        raise
    if weights != plain and in_doubt and (_WRAPPING in settings.given or not clustered):
        draft.notices.append(
            f"{demand.name}: as in GenX from 0.3.5, {_STATED} apply. "
            f"Without {_WRAPPING}: 1, {earlier}."
        )
    elif weights != plain and not settings[_WRAPPING]:
        draft.notices.append(f"{_WRAPPING} has no effect from GenX 0.3.5: {_STATED} apply.")
    return weights


def read_period_map(draft: Draft, settings: Settings, count: int) -> dict[str, Any]:
    """What a case needs to carry `LDS` storage through `count` representative periods."""
    paths = [settings.path("SystemFolder", "Period_map.csv")]
    if settings["TimeDomainReduction"]:
        paths.insert(0, f"{settings.folder('TimeDomainReductionFolder')}/Period_map.csv")
    path = draft.need(*paths, because=f"LDS storage needs it, and {WITHOUT_MAP}")
    table = draft.table(path, ["Period_Index", "Rep_Period", "Rep_Period_Index"])
    own, indices = (table.numbers(name).tolist() for name in ("Rep_Period", "Rep_Period_Index"))
    for row, index in enumerate(indices):
        if index not in range(1, count + 1):
            raise InputError(
                f"{table.where('Rep_Period_Index', row)}: expected a whole number from 1 to "
                f"{count}, as in Rep_Periods, found {index:g}"
            )
    if settings.old_layout and not settings.limits_other_periods:
        draft.notices.append(
            "As in GenX up to 0.4.1, an LDS level is limited only at the ends of the periods that "
            "are not solved. --set LDSAdditionalConstraints=1 limits it in every hour."
        )
    rule = GENX if settings.limits_other_periods else GENX_BOUNDARIES
    return order_periods(table, own, indices, count, strict=False) | {"seasonal_rule": rule}


def _is_plain(settings: Settings, clustered: bool) -> bool:
    if settings.chosen(_WRAPPING) and settings.version_is_guessed:
        return not settings[_WRAPPING]
    if settings.version >= (0, 3, 5) or (clustered and settings.version_is_guessed):
        return False  # nobody clusters a year and means to drop the weights
    return _WRAPPING not in settings.given or not settings[_WRAPPING]


def _are_placeholders(demand: CsvTable, hours: int) -> bool:
    try:
        return sum(_stated_weights(demand, hours)) < WEEKS_52
    except InputError:
        return True


def _stated_weights(demand: CsvTable, hours: int) -> tuple[float, ...]:
    def first(column: str, default: float) -> float:
        return float(next(iter(demand.numbers(column, default, ragged=True)), default))

    count = first("Rep_Periods", 1)
    length = first("Timesteps_per_Rep_Period", hours / max(count, 1))
    if count < 1 or not float(count).is_integer() or length % 1 or count * length != hours:
        raise InputError(
            f"{demand.where('Rep_Periods')}: expected {count:g} periods of {length:g} h, "
            f"found {hours} h of demand"
        )
    weights = demand.numbers("Sub_Weights", 0.0, ragged=True).tolist()
    if not weights and count == 1:
        return (float(hours),)
    if len(weights) != count or not 0 < min(weights) <= max(weights) < 1e9:
        raise InputError(
            f"{demand.where('Sub_Weights')}: expected {count:g} weights above 0, "
            "one for each representative period"
        )
    return tuple(weights)
