"""Keep a master in step with the cut store, in the form that the method asks for."""

from collections.abc import Mapping

import numpy as np

from cebd.benders.cuts import aggregation
from cebd.benders.cuts.aggregation import Rows
from cebd.benders.cuts.store import CutStore
from cebd.benders.master.problem import Master
from cebd.control import Control
from cebd.methods.base import Method
from cebd.problem import FirstStage, Ints


class MasterBuilder:
    """Adds new rounds to the master, and rebuilds it from all rounds when its form changes."""

    def __init__(self, first: FirstStage, store: CutStore, control: Control) -> None:
        self._first, self._store, self._control = first, store, control
        self._form: tuple[object, ...] = ()
        self._master: Master | None = None
        self._rounds = 0

    def master(self, method: Method, labels: Mapping[int, Ints]) -> Master:
        """`labels` has each block's group, by the iteration that made the grouping."""
        store, grouped = self._store, method.grouped_cuts and bool(labels)
        shared = labels[max(labels)] if labels and method.shared_recourse else None
        form = (store.replacements, grouped, None if shared is None else shared.tobytes())
        if self._master is None or form != self._form:
            floors = store.floors if shared is None else np.bincount(shared, store.floors)
            self._master = Master(self._first, floors.astype(float), self._control)
            self._form, self._rounds = form, 0
        parts, thetas = [], self._master.thetas
        for iteration, own in enumerate(store.rounds[self._rounds :], start=self._rounds):
            self._control.wait()
            if grouped:
                # The grouping in force at the iteration; before the first one, that first one.
                made = max((i for i in labels if i <= iteration), default=min(labels))
                groups = labels[made] if shared is None else shared
                cuts, fresh = store.completed(iteration), own.optimality.blocks
                parts.append(aggregation.group_rows(cuts, groups, fresh, shared is not None))
            else:
                parts.append(aggregation.block_rows(own.optimality, thetas))
            parts.append(aggregation.feasibility_rows(own.feasibility, thetas))
        if parts:
            self._master.add(Rows.join(parts))
        self._rounds = len(store.rounds)
        return self._master
