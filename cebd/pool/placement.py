"""Where the subproblems run: the cluster flags."""

from dataclasses import dataclass, field

from cebd.errors import InputError
from cebd.flags import about, check_fields, flags_of, matching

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
            "Dask scheduler",
            "use running Dask workers: their scheduler's address, or its scheduler file",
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
                "--cluster uses running workers and --slurm starts new ones: give only one"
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
