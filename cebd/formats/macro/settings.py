"""Macro's settings: those that the importer knows, and `--set` on top."""

from collections.abc import Mapping

from cebd.diagnostics import shown
from cebd.errors import InputError
from cebd.formats.macro.files import Data
from cebd.formats.shared.draft import Draft
from cebd.formats.shared.overrides import check_unknown, is_off, read_overrides
from cebd.formats.shared.rules import YIELDING_MINIMUM
from cebd.formats.shared.storage import LONG_DURATION

SUPPLY_LIMITS = "FuelSupplyLimits"
_SWITCHES = (LONG_DURATION, YIELDING_MINIMUM, SUPPLY_LIMITS)
_NUMBERS = ("Period", "DiscountRate", "DefaultWACC", "TotalHoursModeled", *_SWITCHES)
_UNMODELLED = {
    "CapacityReserveMargin": "Macro's capacity reserve margins",
    "TechnologyLearning": "technology learning",
    "DeploymentInertia": "deployment inertia",
    "ProjectDevelopment": "project development stages",
}
# Retrofitting matters only with assets that are refused themselves.
_NO_EFFECT = """
    SolutionAlgorithm ExpansionHorizon BendersSettings MyopicSettings ParameterScaling
    ParameterScalingFactor ConstraintScaling EnableJuMPDirectModel EnableJuMPStringNames
    AllowImplicitTopLevelCommodities AutoCreateNodes AutoCreateLocations Retrofitting
    DualExportsEnabled OverwriteResults OutputDir OutputLayout WriteSubcommodities
    WriteFullTimeseries
"""
_TIME = (
    *("HoursPerTimeStep", "HoursPerSubperiod", "NumberOfSubperiods", "PeriodLength"),
    *("TotalHoursModeled", "SubPeriodMap", "PeriodMap"),
)


def read_choices(
    draft: Draft, overrides: Mapping[str, str], case: Data, system: Data, time: Data
) -> dict[str, float]:
    """Check the three files of settings, and give the numbers that `--set` chooses."""
    general = (*_UNMODELLED, *_NO_EFFECT.split())
    planning = ("PeriodLengths", "DiscountRate")
    files = (
        ("case_settings.json", case, (*planning, *general)),
        ("macro_settings.json", system, general),
        ("time_data.json", time, _TIME),
    )
    unknown = [{key: data[key] for key in data if key not in known} for _, data, known in files]
    strange = [key for settings in unknown for key in settings]
    chosen = read_overrides(overrides, (*strange, *_NUMBERS, *_UNMODELLED))
    # A setting in the wrong file or letter case is settled by giving the real one.
    settled = dict.fromkeys(chosen.keys() & set(_NUMBERS), "0")
    for (file, _, known), settings in zip(files, unknown, strict=True):
        check_unknown(draft, file, settings, chosen | settled, known)
    for key, feature in _UNMODELLED.items():
        if not is_off((case | system | chosen).get(key)):
            draft.refuse(f"the setting {key}", feature, f"{key}=0")
    return {key: chosen_number(key, text) for key, text in chosen.items() if key in _NUMBERS}


def chosen_number(key: str, text: str) -> float:
    try:
        number = float({"true": "1", "false": "0"}.get(text.strip().lower(), text))
    except ValueError:
        raise InputError(f"--set: expected {key} to be a number, found {shown(text)}") from None
    if key in _SWITCHES and number not in (0, 1):
        raise InputError(f"--set: expected {key} to be 0 or 1, found {shown(text)}")
    return number
