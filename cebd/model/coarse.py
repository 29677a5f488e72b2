"""The blocks of the coarse relaxation. A `Problem` refers to this, so it imports Pyomo late."""

from collections.abc import Sequence

from cebd.model.scope import Scope
from cebd.problem import Block, Floats, Ints


def coarse_blocks(scope: Scope, links: Sequence[Ints], features: Floats) -> list[Block]:
    from cebd.model.period import compile_period

    return compile_period(scope, coarse=True).blocks(links, features)
