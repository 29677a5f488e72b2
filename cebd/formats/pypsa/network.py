"""A PyPSA network as a study: PyPSA builds its own model, which is cut by time and scenario."""

from collections.abc import Callable
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from cebd import progress
from cebd.decompose.linear import FIRST_STAGE
from cebd.errors import InputError
from cebd.events import BlockLabel
from cebd.formats.pypsa.calls import using_pypsa
from cebd.formats.pypsa.linopy_model import along, compile_linopy, key_text
from cebd.formats.pypsa.solved import SolvedNetwork
from cebd.options import DEFAULT_HOURS, CaseOptions
from cebd.problem import Floats, Ints
from cebd.study import Study


def from_pypsa(
    network: Any,
    *,
    hours: int | None = None,
    relax: bool = False,
    extra_functionality: Callable[[Any, Any], None] | None = None,
    **model_options: Any,
) -> Study:
    """Decompose a `pypsa.Network` into runs of snapshots of `hours` hours, for each scenario.

    `relax` makes modular capacities continuous and linearises unit commitment.
    `extra_functionality` is as in `Network.optimize`, and further keywords go to
    `Network.optimize.create_model`. Like those, this leaves the model in `network.model`.
    """
    hours = CaseOptions(hours=hours).hours
    notices: list[str] = []
    progress.begin("PyPSA builds its model (2/4)")
    with using_pypsa("PyPSA cannot build the model", notices) as pypsa:
        if not isinstance(network, pypsa.Network):
            raise InputError(f"expected a pypsa.Network, not {type(network).__name__}")
        options = {"multi_investment_periods": network.has_periods, **model_options}
        if relax:
            options.setdefault("linearized_unit_commitment", not _has_modular_units(network))
        network.consistency_check(strict=_strict_checks(pypsa))
        model = network.optimize.create_model(**{"consistency_check": False} | options)
    snapshots = _snapshots(network, model)
    if extra_functionality is not None:
        extra_functionality(network, snapshots)
    progress.begin("reading its matrix (3/4)")
    with using_pypsa("the model cannot be read", notices):
        layout = _Layout(network, snapshots, hours)
        linear, columns, rows = compile_linopy(model, layout.block_of, layout.labels)
    progress.begin("making subproblems (4/4)")
    report = SolvedNetwork(network, linear, columns, rows, relax=relax)
    return Study(
        name=network.name or "network",
        problem=report.problem,
        report=report,
        notices=notices,
    )


def _strict_checks(pypsa: Any) -> list[str]:
    """The faults for which `Network.optimize` refuses a network, in this version of PyPSA."""
    later = {
        "maintenance": "check_maintenance_attributes",
        "phase_shift_bounds": "check_phase_shift_bounds",
    }
    return ["unknown_buses", *(name for name, f in later.items() if hasattr(pypsa.consistency, f))]


def _snapshots(network: Any, model: Any) -> Any:
    """The model's snapshots, as `Network.optimize` gives them to `extra_functionality`."""
    index = model.parameters.snapshots.to_index()
    if type(index) is type(network.snapshots) and index.equals(network.snapshots):
        return network.snapshots
    # linopy names a dimension after its index, and xarray drops the name of one with levels.
    index = index.copy()
    index.name = "snapshot"
    return index


def snapshot_lengths(network: Any, snapshots: Any) -> Floats:
    """In hours."""
    lengths: Floats = network.snapshot_weightings.stores.loc[list(snapshots)].to_numpy(dtype=float)
    lengths = np.where(lengths > 0, lengths, 1.0)
    times = [key[-1] if isinstance(key, tuple) else key for key in snapshots]
    if len(times) > 1 and all(isinstance(time, datetime) for time in times):
        # A weighting can stand for many like hours, as in a typical day.
        steps = np.array([(b - a).total_seconds() / 3600 for a, b in pairwise(times)])
        steps = np.append(steps, steps[-1])
        lengths = np.where(steps > 0, np.minimum(lengths, steps), lengths)
    return lengths


def snapshot_runs(network: Any, snapshots: Any, hours: int | None) -> Ints:
    """The run that each snapshot is in. A run never crosses into another investment period.

    Without `hours`, snapshots longer than an hour count as one hour: shorter runs than that would
    leave most of the model in the first stage.
    """
    lengths = snapshot_lengths(network, snapshots)
    if hours is None:
        hours, lengths = DEFAULT_HOURS, np.minimum(lengths, 1.0)
    periods = [key[0] if isinstance(key, tuple) else None for key in snapshots]
    runs, run, filled = np.zeros(len(lengths), dtype=np.int64), 0, 0.0
    for index, length in enumerate(lengths):
        if index and (filled + length > hours + 1e-6 or periods[index] != periods[index - 1]):
            run, filled = run + 1, 0.0
        runs[index], filled = run, filled + length
    return runs


class _Layout:
    """The blocks: each scenario's runs of snapshots in turn."""

    def __init__(self, network: Any, snapshots: Any, hours: int | None) -> None:
        self._snapshots = snapshots
        self._scenarios = network.scenarios
        self._runs = snapshot_runs(network, snapshots, hours)
        ends = np.flatnonzero(np.diff(self._runs, append=-1))
        spans = [
            key_text(snapshots[start]) + (f" – {key_text(snapshots[end])}" if end > start else "")
            for start, end in zip([0, *(ends[:-1] + 1)], ends, strict=True)
        ]
        self.labels = [
            BlockLabel(f"{scenario} period {run}".strip(), scenario, span)
            for scenario in list(map(str, self._scenarios)) or [""]
            for run, span in enumerate(spans, start=1)
        ]

    def block_of(self, labels: Any) -> Ints:
        """A variable is in a block if it has a snapshot, and a scenario where there are any."""
        stochastic = len(self._scenarios) > 0
        if "snapshot" not in labels.dims or (stochastic and "scenario" not in labels.dims):
            return np.full(labels.shape, FIRST_STAGE)
        block = self._runs[along(labels, "snapshot", self._snapshots)]
        if stochastic:
            block = block + (self._runs[-1] + 1) * along(labels, "scenario", self._scenarios)
        return block


def _has_modular_units(network: Any) -> bool:
    """Whether a committable asset comes in modules, which PyPSA will not linearise."""
    tables = (network.components[name].static for name in ("Generator", "Link"))
    return any((table.committable & (table.p_nom_mod > 0)).any() for table in tables)
