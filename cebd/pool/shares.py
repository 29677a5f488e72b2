"""Which worker keeps which blocks."""

from collections import deque
from collections.abc import Sequence, Set


def share_out(blocks: int, held: Sequence[Set[int]]) -> list[set[int]]:
    """Shares that differ by at most one block, moving as few as possible from those `held` now.

    From nothing, block i goes to worker i mod n: neighbouring periods are about equally hard, so
    interleaving evens out the work. Blocks that must move are spread evenly for the same reason.
    """
    if not held:
        return []
    each, extra = divmod(blocks, len(held))
    fullest = set(sorted(range(len(held)), key=lambda worker: -len(held[worker]))[:extra])
    sizes = [each + (worker in fullest) for worker in range(len(held))]
    shares = [_spread(sorted(own), size) for own, size in zip(held, sizes, strict=True)]
    short = deque(worker for worker, share in enumerate(shares) if len(share) < sizes[worker])
    for block in sorted(set(range(blocks)).difference(*shares)):
        worker = short.popleft()
        shares[worker].add(block)
        if len(shares[worker]) < sizes[worker]:
            short.append(worker)
    return shares


def _spread(blocks: list[int], most: int) -> set[int]:
    count = min(most, len(blocks))
    return {blocks[i * len(blocks) // count] for i in range(count)}
