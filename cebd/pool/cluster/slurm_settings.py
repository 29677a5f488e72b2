"""What `--slurm` asks for: flags first, then the config file, then the defaults."""

import datetime
import math
import os
import re
import shlex
import socket
import sys
import tomllib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import psutil

from cebd.diagnostics import suggestion
from cebd.errors import InputError
from cebd.pool.placement import SLURM_FLAGS, Placement
from cebd.tables.text import read_text

_SBATCH_OPTIONS = {
    "cores": "--cpus-per-task",
    "memory": "--mem",
    "partition": "--partition",
    "account": "--account",
    "walltime": "--time",
}
_UNFIT_DIRECTIVES = {
    "--array(=.*)?|-a.*": "makes a job array: set jobs instead",
    "--wait|-W": "makes sbatch wait until the job has ended",
    "--quiet|-Q": "hides the job's number, without which it cannot be cancelled",
}


@dataclass(frozen=True, kw_only=True)
class SlurmSettings:
    """The config file's keys, and `options`. None leaves the choice to Dask and Slurm."""

    jobs: int = 1
    cores: int = 8
    memory: str | None = None
    partition: str | None = None
    account: str | None = None
    walltime: str = "01:00:00"
    interface: str | None = None
    directives: list[str] | None = None
    """More options for `sbatch`."""
    prologue: list[str] | None = None
    """Shell commands that a job runs first."""
    python: str = sys.executable
    folder: str = "~/.cache/cebd"
    """Where the keys and the jobs' logs are kept during a run. Compute nodes must see it."""
    options: tuple[str, ...] = ()
    """What the user chose, for the command line of `sbatch`, where the last of a kind holds."""

    @property
    def slurm_memory(self) -> str:
        """A job's memory as Slurm writes it: whole, and in powers of 1024."""
        size, unit = re.split(
            " ?(?=[MGT])", (self.memory or f"{self.cores + 1}G").upper(), maxsplit=1
        )
        if size.isdecimal():
            return size + unit[0]
        return f"{math.ceil(float(size) * 1024 ** 'MGT'.index(unit[0]))}M"

    def host(self) -> str:
        """The address on which the scheduler listens, found without sending anything."""
        if self.interface is None:
            try:
                return socket.gethostbyname(socket.gethostname())
            except OSError:
                raise InputError(
                    "this machine's name has no address: give --slurm-interface"
                ) from None
        addresses = {
            name: address.address
            for name, bound in psutil.net_if_addrs().items()
            for address in reversed(bound)
            if address.family == socket.AF_INET
        }
        if self.interface not in addresses:
            raise InputError(
                f"--slurm-interface must be one of {', '.join(addresses)}, not {self.interface!r}"
            )
        return addresses[self.interface]


_KEYS = [field.name for field in fields(SlurmSettings) if field.name != "options"]


def slurm_settings(placement: Placement) -> SlurmSettings:
    config = _read_config(placement.slurm_config) if placement.slurm_config else {}
    given = {key: getattr(placement, f"slurm_{key}", None) for key in _KEYS}
    flags = {key: value for key, value in given.items() if value is not None}
    directives = (word for line in config.get("directives", ()) for word in _words(line))
    options = (*_as_options(config), *directives, *_as_options(flags))
    settings = SlurmSettings(**config | flags, options=options)
    settings.host()
    return settings


def _as_options(values: dict[str, Any]) -> list[str]:
    written = values | {"memory": SlurmSettings(**values).slurm_memory}
    return [f"{option}={written[key]}" for key, option in _SBATCH_OPTIONS.items() if key in values]


def _words(directive: str) -> list[str]:
    """A directive as `sbatch` reads a `#SBATCH` line: with quotes and comments, but no shell."""
    try:
        words = shlex.split(directive, comments=True)
    except ValueError as error:
        raise InputError(f"the directive {directive!r} has {str(error).lower()}") from None
    for pattern, why in _UNFIT_DIRECTIVES.items():
        if any(re.fullmatch(pattern, word) for word in words):
            raise InputError(f"the directive {directive!r} {why}")
    return words


def _read_config(name: str) -> dict[str, Any]:
    text, _ = read_text(Path(os.path.expanduser(name)), name)  # noqa: PTH111 (never raises)
    try:
        table = tomllib.loads(text)
        if list(table) == ["slurm"] and isinstance(table["slurm"], dict):
            table = table["slurm"]
        values: dict[str, Any] = {key: _checked(key, value) for key, value in table.items()}
        for directive in values.get("directives", ()):
            _words(directive)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{name}: {error}") from None
    return {key: value for key, value in values.items() if value is not None}


def _checked(key: str, value: object) -> object:
    if key not in _KEYS:
        raise InputError(f"unknown setting {key!r}: {suggestion(key, _KEYS)}")
    if flag := SLURM_FLAGS.get(f"slurm_{key}"):
        try:
            # TOML reads 04:00:00 as a time and an account such as 4711 as a number.
            return flag.read(str(value) if type(value) in (int, datetime.time) else value)
        except InputError:
            raise InputError(f"{key} must be {flag.expects}, not {value!r}") from None
    if key == "directives":
        valid = isinstance(value, list) and all(_line(item) and item[0] == "-" for item in value)
        expects = 'a list of sbatch options, such as ["--qos=short"]'
    elif key == "prologue":
        valid = isinstance(value, list) and all(isinstance(item, str) for item in value)
        expects = 'a list of shell commands, such as ["module load python"]'
    else:
        valid, expects = _line(value), "a path"
    if not valid:
        raise InputError(f"{key} must be {expects}, not {value!r}")
    return value


def _line(value: object) -> bool:
    return isinstance(value, str) and bool(value) and value.isprintable()
