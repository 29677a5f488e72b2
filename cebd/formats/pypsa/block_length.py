"""The length of a network's subproblems, where the user gives none."""

from typing import Any

import numpy as np

from cebd.formats.pypsa.network import snapshot_lengths
from cebd.formats.pypsa.report import nominal_tables, once

# Each cut between subproblems puts every storage level into the master, and a longer subproblem is
# slower to solve. Tuned on PyPSA-Eur networks: a week is best, up to about so many variables.
_WEEK, _MOST_VARIABLES = 168, 20_000
# Shorter subproblems than this would leave most of the model in the master.
_LEAST_SNAPSHOTS = 6
_VARIABLES = {"StorageUnit": 4, "Store": 2}


def chosen_hours(network: Any, workers: int) -> tuple[int, str] | None:
    """The hours and the reason. None for a network that is small or has no storage."""
    counts = {name: len(once(table)) for name, table in nominal_tables(network).items()}
    each = sum(count * _VARIABLES.get(name, 1) for name, count in counts.items())
    lengths = snapshot_lengths(network, network.snapshots)
    if not counts.keys() & _VARIABLES.keys() or each * len(lengths) <= 2 * _MOST_VARIABLES:
        return None
    step, scenarios = float(np.median(lengths)), max(len(network.scenarios), 1)
    limits = {
        "a week suits storage that is carried between subproblems": _WEEK / step,
        "a longer one would be slow to solve": _MOST_VARIABLES / each,
        f"that gives each of {workers} workers one": len(lengths) * scenarios / workers,
    }
    reason = min(limits, key=limits.__getitem__)
    if limits[reason] < _LEAST_SNAPSHOTS:
        reason = "a shorter one would leave most of the model in the master"
    hours = int(np.ceil(step * max(int(min(limits.values())), _LEAST_SNAPSHOTS)))
    # Whole days put the cuts at midnight, when batteries matter least.
    return hours - hours % 24 if hours >= 48 and 24 % step == 0 else hours, reason
