"""The three files of a problem, read together."""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cebd.decompose.linear import refuse_integers
from cebd.errors import InputError
from cebd.formats.smps.core import Core, read_core
from cebd.formats.smps.stages import Stages, read_stages
from cebd.formats.smps.stoch import Distribution, read_stoch
from cebd.problem import Ints


@dataclass(frozen=True)
class Smps:
    core: Core
    stages: Stages
    distributions: list[Distribution]

    @property
    def scenarios(self) -> int:
        return math.prod(len(distribution.outcomes) for distribution in self.distributions)

    def rows(self, late: bool) -> Ints:
        """The constraints of one stage, as rows of the core."""
        return np.flatnonzero((self.stages.late_rows == late) & (np.array(self.core.senses) != "N"))

    def columns(self, late: bool) -> Ints:
        return np.flatnonzero(self.stages.late_columns == late)

    def column_names(self, late: bool) -> list[str]:
        return list(itertools.compress(self.core.columns, self.stages.late_columns == late))

    def refuse_late_integers(self) -> None:
        late = self.stages.late_columns
        refuse_integers(
            [n for n, c in self.core.columns.items() if late[c] and c in self.core.integers]
        )


def read_smps(core_file: Path, time_file: Path, stoch_file: Path) -> Smps:
    """Fields are taken as separated by spaces or, failing that, as in fixed columns."""

    def read(fixed: bool) -> Smps:
        core = read_core(core_file, fixed)
        stages = read_stages(time_file, core, fixed)
        return Smps(core, stages, read_stoch(stoch_file, core, stages, fixed))

    try:
        return read(fixed=False)
    except InputError as error:
        with suppress(InputError):
            smps = read(fixed=True)
            # Only names with spaces explain the failure: otherwise fixed columns hid a mistake.
            if any(
                " " in name
                for name in (*smps.core.rows, *smps.core.columns, *smps.core.sets.values())
            ):
                return smps
        raise error from None
