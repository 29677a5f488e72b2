"""Let a pause or a stop reach inside a linear solve on the solver's own thread."""

import time
from typing import Any

import highspy

from cebd import lp
from cebd.control import Control


class Watch:
    """For a solver's callback, which must not raise: it keeps the exception for afterwards."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._error: BaseException | None = None
        self._next = 0.0

    def should_end(self) -> bool:
        """Blocks during a pause."""
        if self._error is None and time.monotonic() >= self._next:
            try:
                self._control.wait()
            except BaseException as error:
                self._error = error
            self._next = time.monotonic() + 0.02
        return self._error is not None

    def check(self) -> None:
        if self._error is not None:
            raise self._error


def run_steered(highs: lp.Highs, control: Control) -> highspy.HighsModelStatus:
    watch = Watch(control)

    def callback(event: Any) -> None:
        event.interrupt(watch.should_end())

    hooks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt)
    for hook in hooks:
        hook.subscribe(callback)
    try:
        status = lp.run(highs)
    finally:
        for hook in hooks:
            hook.unsubscribe(callback)
    watch.check()
    return status
