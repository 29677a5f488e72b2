"""A whole solution's way into a network: through linopy, and then PyPSA's own post-processing."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cebd.decompose.decomposition import decompose, model_duals
from cebd.decompose.linear import LinearModel
from cebd.formats.pypsa.calls import using_pypsa
from cebd.formats.pypsa.dispatch import NetworkDispatch
from cebd.formats.pypsa.linopy_model import assign_linopy
from cebd.formats.pypsa.report import NetworkReport
from cebd.operation import Hours
from cebd.problem import Floats, Ints, Solution
from cebd.storage.files import replacing

# What `create_model` leaves on a network. PyPSA reads a solution by these.
_BUILD = (
    *("_model", "_optimize_window", "_multi_invest", "_linearized_uc"),
    *("_committable_big_m", "_objective_constant"),
)


class SolvedNetwork(NetworkReport):
    """The report of a network, which can also leave it as `Network.optimize` would."""

    def __init__(
        self, network: Any, linear: LinearModel, columns: Ints, rows: Ints, *, relax: bool
    ) -> None:
        """`columns` and `rows` are linopy's labels for those of `linear`."""
        super().__init__(decompose(linear, relax=relax), network, columns)
        self.network = network
        self._linear, self._columns, self._rows, self._relax = linear, columns, rows, relax
        self._build = {name: getattr(network, name) for name in _BUILD if hasattr(network, name)}

    def assign(
        self, solution: Solution, blocks: Iterable[Floats], duals: Floats, *, whole_model: bool
    ) -> None:
        """Fill in the network from each block's values, and from duals as `model_duals` takes."""
        network = self.network
        values = self.decomposition.values(solution.point, blocks)
        duals = model_duals(self._linear, duals, relax=self._relax, whole_model=whole_model)
        objective = solution.objective * self.problem.unit
        with using_pypsa("PyPSA cannot take the solution", []):
            # The network may have had another model built since.
            for name, value in self._build.items():
                setattr(network, name, value)
            assign_linopy(network.model, (self._columns, values), (self._rows, duals), objective)
            network.optimize.assign_solution()
            network.optimize.assign_duals()
            network.optimize.post_processing()
            if network.has_scenarios:
                _assign_scenario_duals(network)

    def hours(self, block: int, point: Floats, values: Floats, duals: Floats) -> Hours:
        return self._dispatch.hours(block, point, values, duals)

    @cached_property
    def _dispatch(self) -> NetworkDispatch:
        given = self._linear, self.decomposition, self._columns, self._rows
        return NetworkDispatch(self.network, *given)

    def portable(self) -> NetworkReport:
        return self._without(NetworkReport, "network", "_network", "_linear", "_build")

    def export(self, path: Path) -> None:
        with replacing(path) as draft, using_pypsa(f"PyPSA cannot write {path}", []):
            self.network.export_to_netcdf(draft)


def _assign_scenario_duals(network: Any) -> None:
    """PyPSA leaves `mu` at 0 in a stochastic network, as if no global constraint were binding."""
    table, constraints = network.components["GlobalConstraint"].static, network.model.constraints
    for scenario, name in table.index:
        if (key := f"GlobalConstraint-{name}") in constraints:
            dual = constraints[key].dual
            if dual.dims == ("scenario",):
                dual = dual.to_series().get(scenario, 0.0)
            if np.ndim(dual) == 0:
                table.loc[(scenario, name), "mu"] = float(dual)
