"""What a picker or `cebd check` shows of a case, without building its model."""

from dataclasses import dataclass, field

SYNTHETIC = "The hourly series are synthetic, so results are not the paper's."


@dataclass(frozen=True, kw_only=True)
class Summary:
    name: str
    format: str
    description: str = ""
    subproblems: int | None = None
    synthetic: bool = False
    """Whether the hourly series are generated."""
    facts: dict[str, str] = field(default_factory=dict)
    """Short values by label, in the order to show them: zones, resources, policy, size."""
    notices: tuple[str, ...] = ()
    ignores: frozenset[str] = frozenset()
    """The case flags that mean nothing for this case."""
