"""The margins of many random assignments of a sparse table, in the simple design.

Every unit's sum over the treated arm of the other side is a sparse matrix product, and
its sum over the control arm is the rest of its total. The work grows with the active
pairs, and no I x J table is built.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, product
from typing import Any, TypeAlias

import numpy as np

from .._checks import Array
from .._design._designs import shuffles, streams
from .._design._reruns import Draws
from ._columns import Columns, from_sums
from ._draws import batch_size

# More draws at once no longer speed up a sparse product. But a small market's batch may
# hold this many units, which spreads the fixed cost of analysing it.
WIDEST_BATCH = 64
BATCH_UNITS = 200_000
# The versions of a column. Each has values on the active pairs, and a 2 x 2 weight that
# multiplies them in each type. No type gives weight to more than one version.
Versions: TypeAlias = Sequence[tuple[Array, Array]]
# The same, with the values as a sparse matrix.
Matrices: TypeAlias = Sequence[tuple[Any, Array]]


def multiplied_versions(values: Array, growth: Array, cap: float | None) -> Versions:
    """A column that is multiplied in each type, and then capped."""
    if cap is None:
        return [(values, growth)]
    # A cap is not linear, so each distinct factor needs its own values.
    versions = []
    for factor in np.unique(growth):
        in_these_types = (growth == factor).astype(float)
        versions.append((np.minimum(factor * values, cap), in_these_types))
    return versions


def sparse_batches(
    i: Array,
    j: Array,
    columns: Mapping[Hashable, Versions],
    drawn: Draws,
    batch: int | None = None,
) -> Iterator[Columns]:
    """Yield the columns of these draws, with a leading axis over each batch.

    `i` and `j` are the buyer and the seller of each active pair.
    """
    from scipy.sparse import csr_array

    design = drawn.design
    shape = design.buyers, design.sellers
    # Every matrix has the same entries filled, so they are sorted only once.
    layout = csr_array((np.arange(len(i)), (i, j)), shape)

    def as_matrices(versions: Versions) -> Matrices:
        pattern = layout.indices, layout.indptr
        return [
            (csr_array((values[layout.data], *pattern), shape), weight)
            for values, weight in versions
        ]

    full = len(i) == design.buyers * design.sellers
    centres, centred = {}, {}
    for c, versions in columns.items():
        centres[c], centred[c] = _centred(versions, full=full)
    by_buyer = {c: as_matrices(centred[c]) for c in columns}
    by_seller = {c: _transposed(by_buyer[c]) for c in columns}
    # These have a row for each seller, since most markets have fewer of them.
    products = {
        (c, d): _transposed(as_matrices(_product(centred[c], centred[d])))
        for c, d in combinations_with_replacement(columns, 2)
    }

    widest = max(WIDEST_BATCH, BATCH_UNITS // sum(shape))
    batch = batch or min(batch_size(design), widest)
    buyer_stream, seller_stream = streams(drawn.rng)
    for start in range(0, drawn.count, batch):
        size = min(batch, drawn.count - start)
        buyers = _Split(buyer_stream, design.buyer_arms, size)
        sellers = _Split(seller_stream, design.seller_arms, size)
        yield from_sums(
            centres,
            {c: buyers.means(by_buyer[c], sellers) for c in columns},
            {c: sellers.means(by_seller[c], buyers) for c in columns},
            {pair: sellers.sums(parts, buyers).mT for pair, parts in products.items()},
        )


def _centred(versions: Versions, *, full: bool) -> tuple[Array, Versions]:
    """A centre for each type, and the versions less that centre.

    A `full` table may lie far from zero, where its squares would lose their digits. Any
    other has pairs at zero, and must keep them there to stay sparse.
    """
    centre = np.zeros((2, 2))
    centred = []
    for values, weight in versions:
        low = max(values.min(), 0) if full else 0
        centre += low * weight
        centred.append((values - low, weight))
    return centre, centred


def _transposed(matrices: Matrices) -> Matrices:
    """The same versions, with a row for each seller."""
    return [(matrix.T.tocsr(), weight.T) for matrix, weight in matrices]


def _product(first: Versions, second: Versions) -> Versions:
    """The versions of the product of two columns: those that meet in some type."""
    versions = []
    for (values, weight), (other_values, other_weight) in product(first, second):
        both = weight * other_weight
        if both.any():
            versions.append((values * other_values, both))
    return versions


class _Split:
    """One side's two arms, in each of a batch of draws.

    ``treated`` has a row for each unit and a column for each draw, with 1 where the
    unit is treated. ``units[a]`` lists arm a, with a row for each draw, and
    ``entries[a]`` holds the flat indices of those units' entries in ``treated``.
    """

    def __init__(
        self, stream: np.random.Generator, arms: Sequence[int], draws: int
    ) -> None:
        orders = shuffles(stream, sum(arms), draws)
        self.arms = arms
        self.draws = draws
        self.units = [arm.copy() for arm in np.split(orders, [arms[0]], axis=1)]
        self.entries = [u * (draws + 1) + np.arange(draws)[:, None] for u in self.units]
        self.treated = np.zeros((sum(arms), draws + 1))
        self.treated.ravel()[self.entries[1]] = 1
        # A last column of ones gives each total by the very same additions. So a unit
        # with nothing in the control arm gets a zero there, and not a rounding error.
        self.treated[:, -1] = 1

    def means(self, matrices: Matrices, other: "_Split") -> list[Array]:
        """For each arm, its units' means in the other side's arms."""
        means = [np.zeros((2, self.draws, size)) for size in self.arms]
        for matrix, weight in matrices:
            sums = matrix @ other.treated
            totals = sums[:, -1].copy()
            for a in 0, 1:
                treated = sums.take(self.entries[a])
                by_arm = totals.take(self.units[a]) - treated, treated
                for b in np.flatnonzero(weight[a]):
                    factor = weight[a, b] / other.arms[int(b)]
                    np.multiply(by_arm[b], factor, out=means[a][b])
        return [block.swapaxes(0, 1) for block in means]

    def sums(self, matrices: Matrices, other: "_Split") -> Array:
        """The sum over each type, of shape (draws, 2, 2)."""
        in_arm = 1 - self.treated, self.treated
        total = np.zeros((self.draws + 1, 2, 2))
        for matrix, weight in matrices:
            treated = matrix @ other.treated
            by_arm = treated[:, -1:] - treated, treated
            for a, b in np.ndindex(2, 2):
                sums = np.einsum("id,id->d", in_arm[a], by_arm[b])
                total[:, a, b] += weight[a, b] * sums
        return total[:-1]  # The last is not a draw.
