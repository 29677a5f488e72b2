"""Let a pause or a stop reach inside a linear solve on the solver's own thread."""

import time
from typing import Any

import highspy

from cebd import lp
from cebd.control import Control


def run_steered(highs: lp.Highs, control: Control) -> highspy.HighsModelStatus:
    # A solver's callback must not raise, so the exception waits here until HiGHS has ended.
    errors: list[BaseException] = []
    next_look = 0.0

    def callback(event: Any) -> None:
        nonlocal next_look
        if not errors and time.monotonic() >= next_look:
            try:
                control.wait()  # It blocks during a pause.
            except BaseException as error:
                errors.append(error)
            next_look = time.monotonic() + 0.02
        event.interrupt(bool(errors))

    hooks = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt)
    for hook in hooks:
        hook.subscribe(callback)
    try:
        status = lp.run(highs)
    finally:
        for hook in hooks:
            hook.unsubscribe(callback)
    if errors:
        raise errors[0]
    return status
