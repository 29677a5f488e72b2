"""The errors a user is meant to read. Anything else is a bug."""


class CebdError(Exception):
    """A failure whose message is complete without a traceback."""


class InputError(CebdError, ValueError):
    """Bad input or usage. The message names the cause and the place."""


class SolverError(CebdError):
    """A solve that cannot go on. The iterations before it still hold."""


class NumericalError(SolverError):
    """No answer passed the checks. The message is followed by the model's extreme numbers."""
