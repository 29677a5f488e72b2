"""What the clustering sees of each block: its input data, or its duals."""

import numpy as np
from scipy.sparse import csr_array

from cebd.benders.coupling import own_columns
from cebd.benders.cuts.store import Cuts
from cebd.problem import Floats, Problem

_ROUND_OFF = 1e-9  # duals that differ by less than this share of the largest are the same


def dual_features(problem: Problem, cuts: Cuts) -> Floats:
    """The unweighted slopes of each block's cut: (λ, π) in the paper."""
    return np.hstack(_slopes(problem, cuts)) / _weights(problem)


def scaled_features(problem: Problem, cuts: Cuts, point: Floats) -> Floats:
    """Capacity duals, budget duals and cost, each kind with the same total variance.

    Unscaled, one budget dual is lost among a hundred capacity duals.
    """
    costs = np.nan_to_num(cuts.at(point), neginf=0)[:, None]
    kinds = [part / _weights(problem) for part in (*_slopes(problem, cuts), costs)]
    return np.hstack([_standardised(kind) for kind in kinds])


def _standardised(kind: Floats) -> Floats:
    spread = np.sqrt(kind.var(axis=0).sum())
    # Priced budgets all have one dual, but for round-off.
    alike = spread <= _ROUND_OFF * np.abs(kind).max(initial=0)
    scaled: Floats = np.zeros_like(kind) if alike else (kind - kind.mean(axis=0)) / spread
    return scaled


def _weights(problem: Problem) -> Floats:
    return np.array([[block.weight or 1.0] for block in problem.blocks])


def _slopes(problem: Problem, cuts: Cuts) -> tuple[Floats, Floats]:
    """On shared columns, and on blocks' own, which are laid over one another to be compared."""
    own = own_columns(problem)
    shared = cuts.slopes[:, np.flatnonzero(~own)]
    shared = shared[:, np.unique(shared.indices)].toarray()
    links = [block.link[own[block.link]] for block in problem.blocks]
    private = np.zeros((len(links), max(1, *map(len, links))))
    if own.any():
        for row, link in enumerate(links):
            private[row, : len(link)] = cuts.slopes[[row]].toarray()[0, link]
    return shared, private


def input_features(problem: Problem) -> Floats:
    """The blocks' own features, or else their numbers that differ, each scaled to unit spread."""
    given = [block.features for block in problem.blocks if block.features is not None]
    if len(given) == len(problem.blocks):
        return _side_by_side(given)
    parts = [np.zeros((len(problem.blocks), 1))]
    for name in ("cost", "lower", "upper", "row_lower", "row_upper"):
        parts.append(_varying(_side_by_side([getattr(b, name) for b in problem.blocks])))
    for name in ("matrix", "technology"):
        parts.append(_varying(_entries([getattr(b, name) for b in problem.blocks])))
    return np.hstack(parts)


def _side_by_side(vectors: list[Floats]) -> Floats:
    table = np.zeros((len(vectors), max(1, *map(len, vectors))))
    for row, vector in zip(table, vectors, strict=True):
        row[: len(vector)] = np.nan_to_num(vector.ravel(), posinf=0, neginf=0)
    return table


def _entries(matrices: list[csr_array]) -> Floats:
    """A row for each matrix, and a column for each place where any has an entry."""
    if all(matrix is matrices[0] for matrix in matrices):
        return np.zeros((len(matrices), 0))
    width = max(matrix.shape[1] for matrix in matrices)
    entries = [matrix.tocoo() for matrix in matrices]
    places = [entry.row.astype(np.int64) * width + entry.col for entry in entries]
    everywhere = np.unique(np.concatenate(places))
    table = np.zeros((len(matrices), len(everywhere)))
    for row, entry, place in zip(table, entries, places, strict=True):
        row[np.searchsorted(everywhere, place)] = entry.data
    return table


def _varying(table: Floats) -> Floats:
    table = table[:, np.ptp(table, axis=0) > 0]
    scaled: Floats = table / table.std(axis=0)
    return scaled
