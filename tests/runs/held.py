"""`python -m tests.runs.held N ARGS` is `cebd ARGS`, but pauses once it has N whole iterations.

A test can then act in mid-run however fast or slow the machine is. With N = 0 it never
pauses, but hangs just before it would record its end.
"""

import sys
import time

from cebd.cli import main
from cebd.control import Control
from cebd.events import Iteration
from cebd.runs.host import HostedRun


def hold_at(count, patch=setattr):
    """Make the first run that comes to `count` whole iterations pause there."""
    construct, held = Control.__init__, []

    def construct_holding(control, settings, emit=lambda _: None):
        def emit_and_hold(event):
            emit(event)
            if isinstance(event, Iteration) and event.iteration + 1 == count and not held:
                held.append(control)
                control.pause()

        construct(control, settings, emit_and_hold)

    patch(Control, "__init__", construct_holding)


if __name__ == "__main__":
    if count := int(sys.argv.pop(1)):
        hold_at(count)
    else:
        HostedRun._conclude = lambda *_: time.sleep(600)
    main()
