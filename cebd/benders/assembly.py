"""Keep a master in step with the cut store, in the form that the method asks for."""

import numpy as np

from cebd.benders import rows
from cebd.benders.master import Master
from cebd.benders.state import State
from cebd.control import Control
from cebd.methods.base import Method
from cebd.problem import Ints


class Assembly:
    """Adds new rounds to the master, and rebuilds it from all rounds when its form changes."""

    def __init__(self, state: State, control: Control) -> None:
        self._state, self._control = state, control
        self._form: tuple[object, ...] = ()
        self._master: Master | None = None
        self._rounds = 0

    def master(self, method: Method) -> Master:
        state, grouping = self._state, self._state.grouping
        grouped = method.grouped_cuts and grouping is not None
        shared = grouping.labels if grouping and method.shared_recourse else None
        form = (state.store, grouped, None if shared is None else shared.tobytes())
        if self._master is None or form != self._form:
            floors = state.store.floors
            if shared is not None:
                floors = np.bincount(shared, floors)
            self._master = Master(state.problem.first, floors, self._control)
            self._form, self._rounds = form, 0
        parts = []
        for iteration in range(self._rounds, state.iterations):
            self._control.wait()
            parts += self._rows(iteration, self._master, grouped, shared)
        if parts:
            self._master.add(rows.Rows.join(parts))
        self._rounds = state.iterations
        return self._master

    def _rows(
        self, iteration: int, master: Master, grouped: bool, shared: Ints | None
    ) -> list[rows.Rows]:
        store = self._state.store
        own = store.rounds[iteration]
        if grouped:
            labels = self._labels_at(iteration) if shared is None else shared
            optimality = rows.group_rows(
                store.completed(iteration),
                labels,
                own.optimality.blocks,
                shared is not None,
            )
        else:
            optimality = rows.block_rows(own.optimality, master.thetas)
        return [optimality, rows.feasibility_rows(own.feasibility, master.thetas)]

    def _labels_at(self, iteration: int) -> Ints:
        """The grouping in force at an iteration; before the first one, that first one."""
        groupings = self._state.groupings
        made = max((i for i in groupings if i <= iteration), default=min(groupings))
        return groupings[made].labels
