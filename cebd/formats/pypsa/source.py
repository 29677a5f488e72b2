"""Summarise or load a PyPSA network on disk."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from cebd import progress
from cebd.errors import InputError
from cebd.formats.pypsa.block_length import chosen_hours
from cebd.formats.pypsa.calls import using_pypsa
from cebd.formats.pypsa.csv_folder import check_files, check_order, csv_files
from cebd.formats.pypsa.edits import add_limits, check_edits, scale_costs
from cebd.formats.pypsa.network import from_pypsa, snapshot_runs
from cebd.formats.pypsa.report import NOMINAL, nominal_tables, once
from cebd.formats.shared.paths import entries, fingerprint
from cebd.formats.shared.summary import Summary, refuse_others
from cebd.options import CaseOptions
from cebd.study import Study
from cebd.wording import some

_WHAT, _FLAGS = "a PyPSA network", {"hours", "relax"}


def summarise(path: Path, options: CaseOptions) -> Summary:
    ignores = refuse_others(options, _WHAT, _FLAGS)
    network, notices = _read(_find(path))
    check_edits(network, options)
    scenarios = max(1, len(network.scenarios))
    facts = {"buses": f"{len(once(network.components['Bus'].static)):,}"}
    for component, table in nominal_tables(network).items():
        extendable = once(table)[NOMINAL[component] + "_extendable"]
        label = network.components[component].list_name.replace("_", " ")
        facts[label] = f"{len(extendable):,} ({extendable.sum():,} extendable)"
    facts["snapshots"] = f"{len(network.snapshots):,}"
    if network.has_periods:
        facts["investment periods"] = some(map(str, network.periods), shown=6)
    if scenarios > 1:
        facts["scenarios"] = str(scenarios)
    runs = int(snapshot_runs(network, network.snapshots, options.hours)[-1]) + 1
    return Summary(
        name=_name(path),
        format="PyPSA",
        description="" if network.name == "Unnamed Network" else str(network.name),
        subproblems=scenarios * runs,
        facts=facts,
        notices=tuple(notices),
        ignores=ignores,
    )


def load(path: Path, options: CaseOptions, workers: int | None = None) -> Study:
    """With `workers`, the length of a subproblem is chosen unless the options give one."""
    refuse_others(options, _WHAT, _FLAGS)
    source = _find(path)
    progress.begin("reading the network (1/4)")
    network, notices = _read(source)
    hours = None
    if workers and options.hours is None and (chosen := chosen_hours(network, workers)):
        hours, reason = chosen
        notices.append(f"Subproblems are {hours} hours long, as {reason}. --hours sets that.")
    check_edits(network, options)
    scale_costs(network, options)
    limits = partial(add_limits, options)
    study = from_pypsa(
        network, hours=hours or options.hours, relax=options.relax, extra_functionality=limits
    )
    root, files = (source, csv_files(source)) if source.is_dir() else (source.parent, [source])
    return replace(
        study,
        name=_name(path),
        chosen_hours=hours,
        notices=[*notices, *study.notices],
        fingerprint=fingerprint(root, files),
    )


def _name(path: Path) -> str:
    return path.name if path.is_dir() else path.stem


def _find(path: Path) -> Path:
    """The netCDF file or the CSV folder to read."""
    if not path.is_dir() or (path / "buses.csv").is_file():
        return path
    files = [file for file in entries(path) if file.suffix.lower() == ".nc"]
    if not files:
        return path  # buses.csv is in other letters, which reading it points out
    if len(files) > 1:
        found = some(file.name for file in files)
        raise InputError(f"{path} holds {found}: name one network file or CSV folder")
    return files[0]


def _read(source: Path) -> tuple[Any, list[str]]:
    """The network, and what PyPSA warned of."""
    notices: list[str] = []
    with using_pypsa(f"PyPSA cannot read {source}", notices) as pypsa:
        network = pypsa.Network()
        if source.is_dir():
            notices += check_files(source, network)
            network.import_from_csv_folder(source)
            notices += check_order(source, network)
        else:
            network.import_from_netcdf(source)
    if network.components["Bus"].static.empty or not len(network.snapshots):
        raise InputError(f"{source} is not a PyPSA network: it has no buses or no snapshots")
    return network, notices
