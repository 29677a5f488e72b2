"""genx_settings.yml, with `--set` on top."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from posixpath import join
from typing import TypeAlias

import yaml

from cebd.diagnostics import shown
from cebd.errors import InputError
from cebd.formats.genx.stages import choose_stage, note_stage, own_stage, stage_folders
from cebd.formats.shared.draft import Draft
from cebd.formats.shared.overrides import check_unknown, read_overrides
from cebd.formats.shared.rules import YIELDING_MINIMUM
from cebd.formats.shared.storage import LONG_DURATION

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
    "OperationWrapping": (1, 1),
    "LDSAdditionalConstraints": (1, 1),
    LONG_DURATION: (1, 1),
    YIELDING_MINIMUM: (0, 1),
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
    "DC_OPF": "DC power flow",
    "OperationalReserves": "operating reserves",
    "Reserves": "operating reserves",
    "HourlyMatching": "hourly matching",
    "HourlyMatchingRequirement": "hourly matching",
    "HydrogenHourlyMatching": "hydrogen hourly matching",
    "HydrogenMinimumProduction": "hydrogen production",
    "Market": "trade with an outside market",
    "InvestmentIncentive": "investment incentives",
    "ProductionIncentive": "production incentives",
}
_AFTERWARDS = ("ModelingToGenerateAlternatives", "MethodofMorris")
_NO_EFFECT = (
    *("ParameterScale", "ObjScale", "Solver", "PrintModel", "OverwriteResults", "WriteOutputs"),
    *("WriteShadowPrices", "OutputFullTimeSeries", "OutputFullTimeSeriesFolder", "Benders"),
    *("EnableJuMPStringNames", "EnableJuMPDirectModel", "ComputeConflicts", "MGAAnnualGeneration"),
    *("ModelingtoGenerateAlternativeSlack", "ModelingToGenerateAlternativeIterations"),
    *("LDES_Feasible", "MacOrWindows", "MultiStageSettingsDict", "Dual_MIP"),
)
_KNOWN = (
    *(*_SWITCHES, *_FOLDERS, _PLEDGE_COST, *_UNMODELLED, *_AFTERWARDS, *_NO_EFFECT),
    *("MultiStage", "Stage", "GenXVersion"),
)
_ON_BY_DEFAULT = (_PLEDGE_COST, *(key for key, (default, _) in _SWITCHES.items() if default))
_SETTINGS_FILES = [
    f"{folder}genx_settings.{ending}" for folder in ("settings/", "") for ending in ("yml", "yaml")
]
_COMMAND_LINE = "--set"

Given: TypeAlias = dict[str, tuple[str, str]]
"""Each setting's text, and where it was given."""


@dataclass(frozen=True)
class Settings:
    old_layout: bool
    version: tuple[int, int, int]
    """The release of GenX whose rules apply."""
    version_is_guessed: bool
    given: Given
    switches: dict[str, int]
    folders: dict[str, str]
    stage: str
    """The folder that holds the tables, from the case's own."""
    pledge_cost: float | None
    """USD/MWh of virtual charge and discharge, if storage may pledge energy at all."""

    def __getitem__(self, switch: str) -> int:
        return self.switches[switch]

    def chosen(self, key: str) -> bool:
        """Whether it was given with `--set`."""
        return key in self.given and self.given[key][1] == _COMMAND_LINE

    def folder(self, key: str) -> str:
        return join(self.stage, self.folders[key])

    def path(self, folder: str, file: str) -> str:
        """Where an input is. The old layout has them all at the top."""
        return join(self.stage if self.old_layout else self.folder(folder), file)

    @property
    def share_counts_storage_losses(self) -> bool:
        early = self.version < (0, 3, 4) and "IncludeLossesInESR" not in self.given
        return bool(self["StorageLosses" if early else "IncludeLossesInESR"])

    @property
    def limits_other_periods(self) -> bool:
        """Whether `LDS` levels are limited in every hour of the periods that are not solved."""
        known = self.version >= (0, 4, 2) or "LDSAdditionalConstraints" in self.given
        return known and bool(self["LDSAdditionalConstraints"])


def read_settings(draft: Draft, overrides: Mapping[str, str]) -> Settings:
    written, unknown, file = _read_file(draft)
    chosen = read_overrides(overrides, (*_KNOWN, *unknown))
    check_unknown(draft, file, unknown, chosen, _KNOWN, _ON_BY_DEFAULT)
    # GenX has no such setting since v0.3: in a file it is a leftover, and LDS decides.
    written.pop(LONG_DURATION, None)
    given = written | {key: (text, _COMMAND_LINE) for key, text in chosen.items()}
    number = partial(_number, draft, given)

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
    stage = _stage(draft, given, folders["ResourcesFolder"])
    old = _layout(draft, stage, folders["ResourcesFolder"]) == "old"
    version = _version(given, written, old)
    pledges = switches["StorageVirtualDischarge"] and (
        version >= (0, 4) or "StorageVirtualDischarge" in given
    )
    return Settings(
        old_layout=old,
        version=version,
        version_is_guessed=old and "GenXVersion" not in given,
        given=given,
        switches=switches,
        folders=folders,
        stage=stage,
        pledge_cost=number(_PLEDGE_COST, 1.0) if pledges else None,
    )


def _number(draft: Draft, given: Given, key: str, default: float, most: float = math.inf) -> float:
    """A setting's number, which must be whole if there is a `most`."""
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


def _layout(draft: Draft, stage: str, resources: str) -> str | None:
    """None if the folder holds no resources in either layout."""
    if (folder := draft.find(join(stage, resources))) and folder.is_dir():
        return "new"
    return "old" if draft.find(join(stage, "Generators_data.csv")) else None


def _stage(draft: Draft, given: Given, resources: str) -> str:
    """The folder of the stage to solve, or nothing if the tables are in the case's own."""
    staged = _number(draft, given, "MultiStage", 0)
    wanted = int(_number(draft, given, "Stage", 1, 1000)) if "Stage" in given else None
    folders, own = stage_folders(draft), own_stage(draft)
    if folders and (staged or wanted is not None or not _layout(draft, "", resources)):
        if wanted is None and not staged and given.get("MultiStage", ("", ""))[1] == _COMMAND_LINE:
            wanted = min(folders)
        return choose_stage(draft, folders, wanted)
    if wanted not in (None, own):
        raise InputError(f"--set: Stage is {wanted}, but the case has no inputs/inputs_p{wanted}")
    if own is not None:
        note_stage(draft, str(own))
    elif staged:
        place = f"{given['MultiStage'][1]}, MultiStage"
        draft.refuse(place, "multi-stage planning", "MultiStage=0")
    return ""


def _version(given: Given, written: Given, old_layout: bool) -> tuple[int, int, int]:
    """The release that the user names, or else the latest that the layout and settings fit."""
    if "GenXVersion" in given:
        text, place = given["GenXVersion"]
        if not (match := re.fullmatch(r"v?0\.([3-9])(?:\.(\d\d?))?", text)):
            raise InputError(
                f"{place}: expected GenXVersion to be a release from 0.3.0 on, such as 0.3.3, "
                f"found {shown(text)}"
            )
        return 0, int(match[1]), int(match[2] or 7)
    if not old_layout:
        return 0, 4, 4
    if "OperationWrapping" not in written:  # v0.3.5 dropped it
        return 0, 3, 7
    return 0, 3, 4 if written.keys() & {"MaxCapReq", "IncludeLossesInESR"} else 3


def _read_file(draft: Draft) -> tuple[Given, dict[str, object], str]:
    """The known settings, the unknown ones, and the file's name."""
    above = ("", "../", "../../") if own_stage(draft) is not None else ("",)
    path = draft.find(*(folder + file for folder in above for file in _SETTINGS_FILES))
    if path is None:
        draft.notices.append("There is no genx_settings.yml: GenX's defaults and --set apply.")
        return {}, {}, ""
    name = draft.name_of(path)
    if name.startswith(".."):
        draft.notices.append(f"The settings are those of the whole case, in {name}.")
    try:
        # The base loader builds nothing but text, lists and mappings.
        loaded = yaml.load(draft.text(path).replace("\t", " "), yaml.BaseLoader) or {}
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{name}, line {mark.line + 1}" if mark else name
        raise InputError(f"{place}: expected lines such as 'UCommit: 2'") from None
    if not isinstance(loaded, dict):
        raise InputError(f"{name}: expected lines such as 'UCommit: 2'")
    if not loaded:
        draft.notices.append(f"{name} is empty: GenX's defaults and --set apply.")

    texts = {key: text if isinstance(text, str) else "a list" for key, text in loaded.items()}
    spelling = {key.casefold(): key for key in _KNOWN}
    known = {
        spelling[key.casefold()]: (text, name)
        for key, text in texts.items()
        if key.casefold() in spelling and text != ""
    }
    return known, {key: text for key, text in texts.items() if key.casefold() not in spelling}, name
