"""What to solve: the case flags."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cebd.edits import Edit, edits_of
from cebd.flags import about, at_least, by_name, check_fields, flags_of

DEFAULT_HOURS = 48


@dataclass(frozen=True, kw_only=True)
class CaseOptions:
    """Choices that change the model. None leaves the choice to the case."""

    hours: int | None = field(
        default=None,
        metadata=about(
            "Hours",
            f"the length of a subproblem (default: the case's, or {DEFAULT_HOURS})",
            *at_least(1),
        ),
    )
    policy: str | None = field(
        default=None,
        metadata=about(
            "Policy", "the CO2 policy (default: the case's)", str, choices=("none", "price", "cap")
        ),
    )
    co2_price: float | None = field(
        default=None,
        metadata=about(
            "CO2 price",
            "USD/t under --policy price (default: the case's, or 300)",
            float,
            "a number of at least 0",
            lambda price: price >= 0,
        ),
    )
    co2_cap: float | None = field(
        default=None,
        metadata=about(
            "CO2 cap",
            "t per MWh of demand under --policy cap (default: the case's, or 0.01)",
            float,
            "a number of at least 0",
            lambda cap: cap >= 0,
        ),
    )
    weather_years: int | None = field(
        default=None, metadata=about("Weather years", "how many weather years", *at_least(1))
    )
    periods: int | None = field(
        default=None,
        metadata=about(
            "Periods", "only this many periods a year, weighted up to the year", *at_least(1)
        ),
    )
    relax: bool = field(default=False, metadata=about("Relax", "continuous investment", bool))
    wrap_storage: bool = field(
        default=False,
        metadata=about(
            "Wrap storage", "no energy is carried between subproblems, which is quicker", bool
        ),
    )
    cost_factor: str | Mapping[str, float] | None = field(
        default=None,
        metadata=by_name("Cost factor", "scales a technology's investment cost", "TECH=X"),
    )
    """Like the next two: a mapping or `NAME=X; NAME=X`, and kept as such a text."""
    max_capacity: str | Mapping[str, float] | None = field(
        default=None, metadata=by_name("Max capacity", "the most of a technology", "TECH[@ZONE]=MW")
    )
    min_capacity: str | Mapping[str, float] | None = field(
        default=None,
        metadata=by_name("Min capacity", "the least of a technology", "TECH[@ZONE]=MW"),
    )
    overrides: dict[str, str] = field(default_factory=dict)
    """Settings of an imported case, from `--set KEY=VALUE`."""

    def __post_init__(self) -> None:
        check_fields(self, CASE_FLAGS)

    @property
    def cost_factors(self) -> list[Edit]:
        return edits_of("--cost-factor", self.cost_factor)

    @property
    def capacity_limits(self) -> list[tuple[Edit, bool]]:
        """Each with whether it is a least capacity."""
        most = [(edit, False) for edit in edits_of("--max-capacity", self.max_capacity)]
        return most + [(edit, True) for edit in edits_of("--min-capacity", self.min_capacity)]


CASE_FLAGS = flags_of(CaseOptions)
EDIT_FLAGS = frozenset(name for name, flag in CASE_FLAGS.items() if flag.pairs)
"""Every kind of case takes these."""
