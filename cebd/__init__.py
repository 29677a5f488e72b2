"""Clustering-enhanced Benders decomposition for energy-system planning.

Only the names in `__all__` are public. Each is imported when first used, so that the command line,
the app and worker processes start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cebd.api import export as export
    from cebd.api import load as load
    from cebd.api import resume as resume
    from cebd.api import solve as solve
    from cebd.errors import CebdError as CebdError
    from cebd.errors import InputError as InputError
    from cebd.formats.pyomo.model import from_pyomo as from_pyomo
    from cebd.formats.pypsa.network import from_pypsa as from_pypsa
    from cebd.options import CaseOptions as CaseOptions
    from cebd.pool.placement import Placement as Placement
    from cebd.problem import Block as Block
    from cebd.problem import FirstStage as FirstStage
    from cebd.problem import Problem as Problem
    from cebd.runs.result import Result as Result
    from cebd.runs.write_back import write_back as write_back
    from cebd.settings import Settings as Settings
    from cebd.study import Study as Study

_HOMES = {
    "api": ("export", "load", "resume", "solve"),
    "errors": ("CebdError", "InputError"),
    "formats.pyomo.model": ("from_pyomo",),
    "formats.pypsa.network": ("from_pypsa",),
    "options": ("CaseOptions",),
    "pool.placement": ("Placement",),
    "problem": ("Block", "FirstStage", "Problem"),
    "runs.result": ("Result",),
    "runs.write_back": ("write_back",),
    "settings": ("Settings",),
    "study": ("Study",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)

if not TYPE_CHECKING:  # a type checker should still see a misspelt name

    def __getattr__(name):
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
