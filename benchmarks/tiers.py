"""What `solve.py` compares."""

from typing import NamedTuple

POLICIES = ("none", "price", "cap")
BASE, AUTO = "--method multi-cut", "--method auto"
RELEASED = "auto at e1d0744"
WHOLE = ["HiGHS simplex", "HiGHS ipx", "HiGHS hipo"]
GROUPING = ("fix-g-s", "adapt-g-s", "adapt-g-i", "rep-sp")
IN_AUTO = ("proximal", "adaptive-alpha", "coarse-start", "early-exit", "prune", "neighbourhood")


class Race(NamedTuple):
    case: str
    """With its case flags."""
    settings: list[str]
    """Ratios refer to the first."""
    patience: float | None = None
    """The others are stopped after this many times as long as the first took."""


def paper(*counts, methods=GROUPING):
    return [BASE, *(f"--method {m} --groups {count}" for m in methods for count in counts)]


_SHORT = "--periods 52 --hours 12 --relax"
_GROUPED = "--method adapt-g-s --groups 8"
_NO_GROUPS = f"{AUTO} --no-group-solves"
_HOUR = f"{AUTO} --time-limit 3600"

TIERS = {
    "quick": [
        Race("new-england --periods 26", [AUTO, BASE, _GROUPED]),
        Race("new-england --periods 13 --relax", [AUTO, *WHOLE], 10),
    ],
    "groups": [
        *(
            Race(f"{case} --policy {policy}", [AUTO, RELEASED, _NO_GROUPS])
            for case, policies in (
                ("new-england --weather-years 10", POLICIES[:2]),
                ("eastern-11", POLICIES),
            )
            for policy in policies
        ),
        Race("new-england --weather-years 30 --policy none", [AUTO]),
        *(
            Race(f"{case} --policy {policy}", [AUTO, RELEASED])
            for case in ("new-england", "eastern-11 --periods 52")
            for policy in POLICIES
        ),
    ],
    "headline": [Race("eastern-11 --policy none", [AUTO, *paper(32)])],
    "methods": [
        Race(f"{case} --policy {policy}", [AUTO, *paper(groups)], 1.0)
        for case, groups in (("new-england", 32), ("eastern-11 --periods 52", 16))
        for policy in POLICIES
    ],
    "accelerators": [
        Race("eastern-11 --periods 52", [AUTO, *(f"{AUTO} --no-{name}" for name in IN_AUTO)], 2),
        Race("new-england --policy cap", [AUTO, f"{AUTO} --no-priced-budgets"], 2),
        Race(f"new-england --policy cap {_SHORT}", [f"{_GROUPED} --scaled-features", _GROUPED], 3),
    ],
    # The paper's 32 groups of 182, in proportion. It too drops fix-G-S under a cap.
    "paper": [
        Race(f"eastern-11 --policy none {_SHORT}", paper(9), 1.5),
        Race(f"eastern-11 --policy price {_SHORT}", paper(9), 1.5),
        Race(f"eastern-11 --policy cap {_SHORT}", paper(9, methods=GROUPING[1:]), 1.5),
    ],
    "whole": [Race("new-england --relax", [AUTO, *WHOLE], 21)],
    "scaling": [
        Race("new-england", [AUTO, f"{AUTO} --workers 1"]),
        Race("new-england --weather-years 10", [AUTO]),
    ],
    "large": [
        Race("eastern-26 --policy none", [_HOUR]),
        Race("eastern-26 --policy cap", [_HOUR]),
        Race("eastern-20 --weather-years 3", [_HOUR]),
    ],
}
TIERS["full"] = [race for name, races in TIERS.items() if name != "quick" for race in races]
