"""genx_settings.yml, with `--set` on top."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import yaml

from cebd.case.problems import shown
from cebd.errors import InputError
from cebd.importers.draft import Draft, listed, read_overrides

# The default of each switch, and its greatest value.
_SWITCHES = {
    "UCommit": (0, 2),
    "NetworkExpansion": (0, 1),
    "Trans_Loss_Segments": (1, 1000),
    "CO2Cap": (0, 3),
    "EnergyShareRequirement": (0, 1000),
    "CapacityReserveMargin": (0, 1000),
    "MinCapReq": (0, 1),
    "MaxCapReq": (0, 1),
    "StorageLosses": (1, 1),
    "IncludeLossesInESR": (0, 1),
    "StorageVirtualDischarge": (1, 1),
    "TimeDomainReduction": (0, 1),
    "LongDurationStorage": (1, 1),
}
_FOLDERS = {
    "SystemFolder": "system",
    "PoliciesFolder": "policies",
    "ResourcesFolder": "resources",
    "ResourcePoliciesFolder": "policy_assignments",
    "TimeDomainReductionFolder": "TDR_results",
}
_PLEDGE_COST = "VirtualChargeDischargeCost"
_UNMODELLED = {
    "MultiStage": "multi-stage planning",
    "DC_OPF": "DC power flow",
    "OperationalReserves": "operating reserves",
    "Reserves": "operating reserves",
    "HourlyMatching": "hourly matching",
    "HourlyMatchingRequirement": "hourly matching",
    "HydrogenHourlyMatching": "hydrogen hourly matching",
    "HydrogenMinimumProduction": "hydrogen production",
    "Market": "trade with an outside market",
}
_AFTERWARDS = ("ModelingToGenerateAlternatives", "MethodofMorris")
_NO_EFFECT = (
    *("ParameterScale", "ObjScale", "Solver", "PrintModel", "OverwriteResults", "WriteOutputs"),
    *("WriteShadowPrices", "OutputFullTimeSeries", "OutputFullTimeSeriesFolder", "Benders"),
    *("EnableJuMPStringNames", "ComputeConflicts", "MGAAnnualGeneration", "OperationWrapping"),
    *("ModelingtoGenerateAlternativeSlack", "ModelingToGenerateAlternativeIterations"),
    "LDSAdditionalConstraints",
)
_KNOWN = (*_SWITCHES, *_FOLDERS, _PLEDGE_COST, *_UNMODELLED, *_AFTERWARDS, *_NO_EFFECT)


@dataclass(frozen=True)
class Settings:
    old_layout: bool
    switches: dict[str, int]
    folders: dict[str, str]
    pledge_cost: float | None
    """USD/MWh of virtual charge and discharge, if storage may pledge energy at all."""
    share_counts_storage_losses: bool

    def __getitem__(self, switch: str) -> int:
        return self.switches[switch]

    def path(self, folder: str, file: str) -> str:
        """Where an input is. The old layout has them all at the top."""
        return file if self.old_layout else f"{self.folders[folder]}/{file}"


def read_settings(draft: Draft, overrides: Mapping[str, str]) -> Settings:
    given = _read_file(draft)
    given |= {key: (text, "--set") for key, text in read_overrides(overrides, _KNOWN).items()}

    def number(key: str, default: float, most: float = math.inf) -> float:
        """A whole number if there is a `most`."""
        text, place = given.get(key, (str(default), ""))
        try:
            value = float({"true": "1", "false": "0"}.get(text.lower(), text))
        except ValueError:
            value = math.nan
        if 0 <= value < math.inf and (most == math.inf or (value <= most and value.is_integer())):
            return value
        wanted = "a number of at least 0" if most == math.inf else f"a whole number, 0 to {most}"
        draft.problems.add(f"{place}: expected {key} to be {wanted}, found {shown(text)}")
        return default

    switches = {key: int(number(key, *limits)) for key, limits in _SWITCHES.items()}
    for key, feature in _UNMODELLED.items():
        if number(key, 0):
            draft.refuse(f"{given[key][1]}, {key}", feature, f"{key}=0")
    if switches["UCommit"] == 1:
        draft.refuse(f"{given['UCommit'][1]}, UCommit", "integer unit commitment", "UCommit=2")
    if switches["Trans_Loss_Segments"] > 1:
        place = f"{given['Trans_Loss_Segments'][1]}, Trans_Loss_Segments"
        draft.refuse(place, "piecewise quadratic line losses", "Trans_Loss_Segments=1")
    for key in _AFTERWARDS:
        if number(key, 0):
            draft.notices.append(f"{key} is not run: only the least-cost plan is found.")

    folders = {key: given.get(key, (default,))[0] for key, default in _FOLDERS.items()}
    resources = draft.find(folders["ResourcesFolder"])
    old = not (resources and resources.is_dir()) and draft.find("Generators_data.csv") is not None
    # v0.3 has no virtual discharge, and there StorageLosses also governs energy shares.
    pledges = switches["StorageVirtualDischarge"] and (
        not old or "StorageVirtualDischarge" in given
    )
    losses = "StorageLosses" if old and "IncludeLossesInESR" not in given else "IncludeLossesInESR"
    return Settings(
        old_layout=old,
        switches=switches,
        folders=folders,
        pledge_cost=number(_PLEDGE_COST, 1.0) if pledges else None,
        share_counts_storage_losses=bool(switches[losses]),
    )


def _read_file(draft: Draft) -> dict[str, tuple[str, str]]:
    """Each known setting's text, and where it was given."""
    path = draft.find("settings/genx_settings.yml", "genx_settings.yml")
    if path is None:
        draft.notices.append("There is no genx_settings.yml: GenX's defaults and --set apply.")
        return {}
    name = draft.name_of(path)
    try:
        # The base loader builds nothing but text, lists and mappings.
        loaded = yaml.load(draft.text(path).replace("\t", " "), yaml.BaseLoader) or {}
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{name}, line {mark.line + 1}" if mark else name
        raise InputError(f"{place}: expected lines such as 'UCommit: 2'") from None
    if not isinstance(loaded, dict):
        raise InputError(f"{name}: expected lines such as 'UCommit: 2'")

    spelling = {key.casefold(): key for key in _KNOWN}
    unknown = [
        key for key, text in loaded.items() if key.casefold() not in spelling and text != "0"
    ]
    if unknown:
        draft.notices.append(f"{name}: unknown settings are ignored: {listed(unknown)}.")
    return {
        spelling[key.casefold()]: (text if isinstance(text, str) else "a list", name)
        for key, text in loaded.items()
        if key.casefold() in spelling and text != ""
    }
