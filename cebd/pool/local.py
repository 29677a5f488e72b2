"""The default pool: worker processes on this machine."""

from collections.abc import Sequence

from cebd.control import Control
from cebd.pool.cores import default_workers, usable_cores
from cebd.pool.dispatch import DispatchingPool, Seat, Worker
from cebd.pool.process import WorkerProcess
from cebd.settings import MONOLITHIC


class LocalPool(DispatchingPool[int]):
    """A pool of local processes, which start at once so as to be ready when the model is."""

    slice_seconds = 0.4

    def __init__(self, control: Control) -> None:
        super().__init__(control)
        self._default = default_workers()
        self._early = 1 if control.settings.method == MONOLITHIC else usable_cores()
        """The most to start before it is known how many blocks there are."""
        self._started: list[WorkerProcess] = []
        self._muster()

    def close(self) -> None:
        super().close()
        while self._started:
            self._started.pop().join()

    def _places(self) -> Sequence[int]:
        return range(min(self._wanted or self._default, len(self._blocks) or self._early))

    def _start(self, place: int) -> WorkerProcess:
        self._started.append(WorkerProcess())
        return self._started[-1]

    def _caller(self) -> Seat[Worker]:
        return self._seats[0]
