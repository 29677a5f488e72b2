"""Calling PyPSA: offline, with its warnings as notices and its errors as messages."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import ModuleType

from cebd.errors import CebdError, InputError

# PyPSA's options are global, and HDF5 is not safe to call from two threads.
_ONE_AT_A_TIME = threading.Lock()
_HARMLESS = ("Importing network from PyPSA version", "carriers which are not defined", "zero r")
_MOST_NOTICES = 10  # PyPSA's later warnings are dropped
_LONGEST = 300  # characters kept of a message from PyPSA


class _Collector(logging.Handler):
    def __init__(self, notices: list[str]) -> None:
        super().__init__(logging.WARNING)
        self._notices = notices

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if len(self._notices) < _MOST_NOTICES and not any(words in text for words in _HARMLESS):
            self._notices.append(f"PyPSA: {_one_line(text)}")


@contextmanager
def using_pypsa(failure: str, notices: list[str]) -> Iterator[ModuleType]:
    """Yields PyPSA. Its warnings are added to `notices`; `failure` leads an error's message."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"), ExitStack() as undo:
        try:
            import pypsa
        except ImportError:
            raise InputError('a PyPSA network needs PyPSA: pip install "cebd[pypsa]"') from None
        # Finding no handler, a new Network would turn on every library's INFO messages for good.
        logging.root.addHandler(placeholder := logging.NullHandler())
        undo.callback(logging.root.removeHandler, placeholder)
        for logger in map(logging.getLogger, ("pypsa", "linopy")):
            logger.addHandler(collector := _Collector(notices))
            undo.callback(logger.removeHandler, collector)
            undo.callback(setattr, logger, "propagate", logger.propagate)
            logger.propagate = False
        try:
            with pypsa.option_context("general.allow_network_requests", False):
                yield pypsa
        except (CebdError, MemoryError):
            raise
        except Exception as error:
            raise InputError(f"{failure}: {_one_line(str(error) or repr(error))}") from error


def _one_line(text: str) -> str:
    """Shortened in the middle, which is where PyPSA lists names."""
    text, half = " ".join(text.split()), _LONGEST // 2
    return text if len(text) <= _LONGEST else f"{text[:half]} … {text[-half:]}"
