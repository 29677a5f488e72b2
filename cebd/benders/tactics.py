"""The method and accelerators of one iteration, once `auto` and the defaults have had their say."""

from dataclasses import dataclass

from cebd.methods import METHODS
from cebd.methods.base import Method


@dataclass(frozen=True, kw_only=True)
class Tactics:
    method: Method = METHODS["multi-cut"]
    groups: int = 1
    proximal: bool = False
    adaptive_alpha: bool = False
    coarse_start: bool = False
    early_exit: bool = False
    prune: bool = False
    neighbourhood: bool = False
    priced_budgets: bool = False
    scaled_features: bool = False
