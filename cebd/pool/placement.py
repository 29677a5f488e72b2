"""Where the subproblems run: the cluster flags, and the pool that they ask for."""

import shutil
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import TYPE_CHECKING

from cebd.errors import InputError
from cebd.flags import about, check_fields, flags_of, matching
from cebd.pool.address import scheduler_address
from cebd.settings import MONOLITHIC

if TYPE_CHECKING:
    from cebd.control import Control
    from cebd.pool.base import Pool

# Text that goes into a job script must match one of these, so it cannot become a command.
_NAME = matching(
    r"[A-Za-z0-9_][A-Za-z0-9_.,:@+/-]*", "a name of letters, digits and _ . , : @ + / -"
)
_MEMORY = matching(
    r"(?i)(?=[0.]*[1-9])[0-9]{1,9}(\.[0-9]+)? ?[MGT](i?B)?", "a size with its unit, such as 16GB"
)
_WALLTIME = matching(
    r"(?=.*[1-9])([0-9]{1,4}-)?[0-9]{1,6}(:[0-5][0-9]){0,2}",
    "a Slurm time above 0, such as 90, 04:00:00 or 1-12:00:00",
)
_COUNT = (int, "a whole number from 1 to 1024", lambda count: 1 <= count <= 1024)


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Where to solve subproblems, by default locally. A bad value raises `InputError`."""

    cluster: str | None = field(
        default=None,
        metadata=about(
            "Dask cluster",
            "use a running Dask cluster: its scheduler's address, or its scheduler file",
            *matching(".+", "an address such as tcp://node:8786, or a scheduler file"),
        ),
    )
    slurm: bool = field(
        default=False,
        metadata=about("Slurm", "submit Slurm jobs for the workers; cancel them at the end", bool),
    )
    slurm_jobs: int | None = field(
        default=None, metadata=about("Jobs", "Slurm jobs to submit (default: 1)", *_COUNT)
    )
    slurm_cores: int | None = field(
        default=None,
        metadata=about("Cores", "cores of each job, with a worker on each (default: 8)", *_COUNT),
    )
    slurm_memory: str | None = field(
        default=None,
        metadata=about("Memory", "memory of each job (default: 1GB a core and 1GB more)", *_MEMORY),
    )
    slurm_partition: str | None = field(
        default=None, metadata=about("Partition", "the partition to submit to", *_NAME)
    )
    slurm_account: str | None = field(
        default=None, metadata=about("Account", "the account to charge", *_NAME)
    )
    slurm_walltime: str | None = field(
        default=None,
        metadata=about("Wall time", "time limit of each job (default: 01:00:00)", *_WALLTIME),
    )
    slurm_interface: str | None = field(
        default=None,
        metadata=about(
            "Interface",
            "the network interface on which compute nodes reach this machine, such as ib0",
            *_NAME,
        ),
    )
    slurm_config: str | None = field(
        default=None,
        metadata=about(
            "Config file",
            "a TOML file of Slurm settings, which flags override",
            *matching(".+", "the path of a TOML file"),
        ),
    )

    def __post_init__(self) -> None:
        check_fields(self, PLACEMENT_FLAGS)
        if self.cluster and self.slurm:
            raise InputError(
                "--cluster uses a running cluster and --slurm starts one: give only one"
            )
        for name, flag in SLURM_FLAGS.items():
            if not self.slurm and getattr(self, name) is not None:
                raise InputError(f"{flag.option} needs --slurm")

    @property
    def local(self) -> bool:
        return not (self.cluster or self.slurm)


PLACEMENT_FLAGS = flags_of(Placement)
SLURM_FLAGS = {name: flag for name, flag in PLACEMENT_FLAGS.items() if name.startswith("slurm_")}
"""The flags that need `--slurm`."""


def check_placement(placement: Placement) -> None:
    """Raise `InputError` for what can be seen to be wrong here without starting anything."""
    if placement.cluster:
        _require("--cluster", "distributed")
        scheduler_address(placement.cluster)
    elif placement.slurm:
        from cebd.pool.slurm_settings import slurm_settings

        _require("--slurm", "distributed", "dask_jobqueue", "cryptography")
        slurm_settings(placement)
        if not shutil.which("sbatch"):
            raise InputError("--slurm needs Slurm, and there is no sbatch on the PATH")


def open_pool(placement: Placement, control: "Control") -> "Pool":
    """Start the workers without waiting for them. The caller must close the pool."""
    check_placement(placement)
    # The monolithic method has no subproblems to send anywhere.
    if placement.local or control.settings.method == MONOLITHIC:
        from cebd.pool.local import LocalPool

        return LocalPool(control)

    from cebd.pool.cluster import DaskPool
    from cebd.pool.link import RunningCluster

    if placement.cluster:
        return DaskPool(control, RunningCluster(scheduler_address(placement.cluster)))

    from cebd.pool.slurm import SlurmCluster
    from cebd.pool.slurm_settings import slurm_settings

    return DaskPool(control, SlurmCluster(slurm_settings(placement)))


def _require(option: str, *modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise InputError(f"{option} needs Dask: install cebd with its extra, as cebd[cluster]")
