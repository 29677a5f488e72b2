"""The Dask pool: one worker process for each thread of each Dask worker."""

from collections.abc import Sequence

from cebd.control import Control
from cebd.diagnostics import counted
from cebd.pool.cluster.link import Cluster, Link
from cebd.pool.cluster.node import Node, RemoteWorker
from cebd.pool.dispatch import DispatchingPool, Seat
from cebd.pool.process import WorkerProcess


class DaskPool(DispatchingPool[tuple[Node, int]]):
    """Uses every worker that the cluster has, unless the run's `workers` is fewer."""

    slice_seconds = 1.0

    def __init__(self, control: Control, cluster: Cluster) -> None:
        super().__init__(control)
        self._link = Link(cluster)
        self._local: Seat[WorkerProcess] | None = None
        self._announced: int | None = None

    def close(self) -> None:
        # Closing the link ends all of a node's processes with one message.
        self._seats = {}
        super().close()
        if self._local:
            self._local.worker.end()
            self._local.worker.join()
        self._link.close()

    def _places(self) -> Sequence[tuple[Node, int]]:
        nodes = self._link.nodes()
        while not self._link.news.empty():
            self._notify(*self._link.news.get())
        places = [(node, thread) for node in nodes for thread in range(node.threads)]
        if self._link.connected.is_set() and len(places) != self._announced:
            self._announced = len(places)
            self._notify(_census(len(places), len({node.host for node in nodes})))
        return places[: self._wanted]

    def _start(self, place: tuple[Node, int]) -> RemoteWorker:
        return place[0].start_worker()

    def _caller(self) -> Seat[WorkerProcess]:
        # The master stays here: on a node that may leave, a long solve could be lost.
        self._local = self._local or Seat(WorkerProcess)
        return self._local

    def _hold(self, held: bool) -> None:
        super()._hold(held)
        if self._local:
            self._local.worker.hold(held)


def _census(workers: int, hosts: int) -> str:
    if not workers:
        return "The Dask scheduler is waiting for workers."
    return f"Dask has {counted(workers, 'worker')} on {counted(hosts, 'host')}."
