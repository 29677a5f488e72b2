"""What is chosen for an iteration, and the choices that the solver makes by itself."""

from dataclasses import dataclass
from enum import Enum, auto

from cebd.methods import METHODS
from cebd.methods.base import Method


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """The method, its parameters and the accelerators, once `auto` has had its say."""

    method: Method = METHODS["multi-cut"]
    groups: int = 1
    regroup_every: int = 4
    warm_start: int = 5
    clustering: str = "kmeans"
    patience: int = 10
    seed: int = 0
    alpha: float = 0.5
    shows_groups: bool = False
    """Whether to cluster now and then for the user's sake, though the method has no groups."""
    proximal: bool = False
    adaptive_alpha: bool = False
    coarse_start: bool = False
    early_exit: bool = False
    prune: bool = False
    neighbourhood: bool = False
    priced_budgets: bool = False
    scaled_features: bool = False
    group_solves: bool = False
    elastic: bool = False
    analytic_centre: bool = False
    insists: bool = False
    """Whether the user asked for group solves, so that they go on where they may not pay."""


class Choice(Enum):
    """Something chosen, with its cause. `wording.py` puts each into words."""

    MULTI_CUT_AS_COUPLED = auto()
    MULTI_CUT_AS_MASTER_QUICK = auto()
    MULTI_CUT_AS_STALLED = auto()
    GROUPED_CUTS = auto()
    INTERIOR_AS_COUPLED = auto()
    INTERIOR_AS_FEW_SOLVES = auto()
    PROXIMAL = auto()
    FULL_PASSES_AS_CHAINED = auto()
    FULL_PASSES_AS_FEW_SOLVES = auto()
    FULL_PASSES_AS_MASTER_SLOW = auto()
    PARTIAL_PASSES = auto()
    PRICED_BUDGETS = auto()
    FIXED_BUDGETS = auto()
    ELASTIC_ROWS = auto()
    DEARER_SLACK = auto()
    FIRM_ROWS = auto()
    COARSE_MODEL = auto()
    FULL_MODEL_AS_SOLVED = auto()
    FULL_MODEL_AS_ASKED = auto()
    INTEGERS_AS_STALLED = auto()
    GROUP_SOLVES = auto()
    NO_GROUPS_AS_CHAINED = auto()
    NO_GROUPS_AS_FEW_SOLVES = auto()
    NO_GROUPS_AS_UNLIKE = auto()
    PLAIN_AS_SEARCHED = auto()
    PLAIN_AS_MANY_COLUMNS = auto()
    PLAIN_AS_MISSED = auto()
    PLAIN_AS_NO_FORECAST = auto()


class Decision:
    """A choice that the user did not make, with the figures behind it."""

    def __init__(self, choice: Choice, **figures: float) -> None:
        self.choice, self.figures = choice, figures
