"""Check a `Placement`, and open the pool that it asks for. Dask is imported only if it is used."""

import shutil
from importlib.util import find_spec
from typing import TYPE_CHECKING

from cebd.control import Control
from cebd.errors import InputError
from cebd.pool.cluster.address import scheduler_address
from cebd.pool.placement import Placement
from cebd.settings import MONOLITHIC

if TYPE_CHECKING:
    from cebd.pool.base import Pool


def check_placement(placement: Placement) -> None:
    """Raise `InputError` for what can be seen to be wrong here without starting anything."""
    if placement.cluster:
        _require("--cluster", "distributed")
        scheduler_address(placement.cluster)
    elif placement.slurm:
        from cebd.pool.cluster.slurm_settings import slurm_settings

        _require("--slurm", "distributed", "dask_jobqueue", "cryptography")
        slurm_settings(placement)
        if not shutil.which("sbatch"):
            raise InputError("--slurm needs Slurm, and there is no sbatch on the PATH")


def open_pool(placement: Placement, control: Control) -> "Pool":
    """Start the workers without waiting for them. The caller must close the pool."""
    check_placement(placement)
    # The monolithic method has no subproblems to send anywhere.
    if placement.local or control.settings.method == MONOLITHIC:
        from cebd.pool.local import LocalPool

        return LocalPool(control)

    from cebd.pool.cluster.dask_pool import DaskPool
    from cebd.pool.cluster.link import RunningCluster

    if placement.cluster:
        return DaskPool(control, RunningCluster(scheduler_address(placement.cluster)))

    from cebd.pool.cluster.slurm import SlurmCluster
    from cebd.pool.cluster.slurm_settings import slurm_settings

    return DaskPool(control, SlurmCluster(slurm_settings(placement)))


def _require(option: str, *modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise InputError(f"{option} needs Dask: install cebd with its extra, as cebd[cluster]")
