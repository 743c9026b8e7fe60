"""The terms that every variance method is made of.

Buyer arm a has I_a of the I buyers, and seller arm b has J_b of the J sellers. Their
pairs form block ab, and a contrast beta gives each block's mean a weight. With s2 for a
sample variance, which divides by the count less one,

    row  = sum_a s2(sum_b beta_ab * mean of buyer i in block ab) / I_a
    col  = sum_b s2(sum_a beta_ab * mean of seller j in block ab) / J_b
    cell = sum_ab beta_ab^2 * (interaction mean square of block ab) / (I_a J_b)

The finite-population factor f_B is 1 - I_a/I if beta uses one buyer arm a only, and
otherwise 1. Likewise f_S for sellers. The same code runs on floats, on batches of
experiments and on fractions.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._design._contrasts import one_type, used_types
from .._design._covariance import fractions, variance_weights
from .._margins._type import ROUNDING, Margins, Side


class ArmTerm(NamedTuple):
    """One arm's part of f_B row or of f_S col, with its degrees of freedom."""

    variance: Array
    df: int


class Spreads(NamedTuple):
    """A table's analysis of variance: S_B, S_S and S_BS.

    They are the sample variance of its row means, that of its column means, and the
    mean square of what is left, the interactions.
    """

    buyers: Array
    sellers: Array
    interaction: Array


class Terms:
    """The terms for one contrast on some margins.

    The weights `beta`, of shape (..., K, L), may differ by draw. A type then counts as
    used if any draw gives it a weight.

    Attributes
    ----------
    types, buyer_arms, seller_arms : list
        The types that the contrast uses, as (a, b), and their arms.
    f_buyer, f_seller : float
        f_B and f_S. Each is zero on a side that has only one arm.
    zero : ndarray
        A zero for each draw, from which sums start.
    """

    def __init__(self, margins: Margins, beta: Array) -> None:
        self.margins = margins
        if margins.exact:
            self.beta = fractions(beta)
            self.types = used_types(beta)
        else:
            # With the draws side by side in memory, sums over the types are fast.
            self.beta = np.asfortranarray(beta)
            self.types = used_types(self.beta)
        self.buyer_arms = sorted({a for a, _ in self.types})
        self.seller_arms = sorted({b for _, b in self.types})
        self.f_buyer = self._finite_population(margins.buyers, self.buyer_arms)
        self.f_seller = self._finite_population(margins.sellers, self.seller_arms)
        self.zero = np.zeros(margins.means.shape[:-2], margins.means.dtype)

    def needed_arms(self) -> Iterator[tuple[Side, int]]:
        """The arms whose spread enters the variance. A side of one arm has none."""
        if self.f_buyer:
            yield from ((self.margins.buyers, a) for a in self.buyer_arms)
        if self.f_seller:
            yield from ((self.margins.sellers, b) for b in self.seller_arms)

    @property
    def estimable(self) -> bool:
        """Whether every needed arm has the two units that a variance takes."""
        return all(side.arms[arm] > 1 for side, arm in self.needed_arms())

    @property
    def estimate(self) -> Array:
        """The contrast of the type means."""
        beta, means = self.beta, self.margins.means
        return self._sum(beta[..., a, b] * means[..., a, b] for a, b in self.types)

    @cached_property
    def row_terms(self) -> list[ArmTerm]:
        """Each buyer arm's part of f_B row."""
        return self._arm_terms(self.margins.buyers)

    @cached_property
    def col_terms(self) -> list[ArmTerm]:
        """Each seller arm's part of f_S col."""
        return self._arm_terms(self.margins.sellers)

    @cached_property
    def row(self) -> Array:
        """f_B row: the variance that comes from sampling the buyers."""
        return self._sum(arm.variance for arm in self.row_terms)

    @cached_property
    def col(self) -> Array:
        """f_S col: the variance that comes from sampling the sellers."""
        return self._sum(arm.variance for arm in self.col_terms)

    @cached_property
    def cell(self) -> Array:
        """The variance that comes from interactions, which row and col both count."""
        total = self.zero
        if not (self.f_buyer and self.f_seller):
            return total  # With one side not split, the term drops out.
        for a, b in self.types:
            interaction = self.analysis_of_variance([a], [b]).interaction
            total = total + self.beta[..., a, b] ** 2 * interaction / self._pairs(a, b)
        return total

    @property
    def cluster(self) -> Array:
        """f_B row + f_S col - f_B f_S cell, which is unbiased for one type's mean."""
        return self.row + self.col - self.f_buyer * self.f_seller * self.cell

    @cached_property
    def noise(self) -> Array:
        """The largest row and column terms that rounding error alone could produce."""
        beta, magnitude = self.beta, self.margins.magnitude
        squares = (beta[..., a, b] ** 2 * magnitude[..., a, b] for a, b in self.types)
        return ROUNDING**2 * self._sum(squares)

    @cached_property
    def main(self) -> Array:
        """f_B row + f_S col, or NaN if that is noise, and so supports no interval."""
        both = self.row + self.col
        return np.where(both > self.noise, both, np.nan)

    @property
    def df_by_units(self) -> Array:
        """Degrees of freedom that are few when a few units carry the variance.

        They are 2 / sum(u^2), where u is one unit's own share of f_B row + f_S col.
        """
        total = self.zero
        for side, arm in self.needed_arms():
            beta, factor = self._seen_from(side)
            n = side.arms[arm]
            scale = np.sqrt(factor / n / (n - 1) / self.main)
            weights = beta[..., arm, :] * scale[..., None]
            u = np.einsum("...b,...bi->...i", weights, side.deviations[arm]) ** 2
            total = total + np.vecdot(u, u)
        return 2 / total

    @property
    def share_of_pairs(self) -> float:
        """The share P of all pairs that lie in the used types.

        Neyman's method adds back that share of the cell term. It need add nothing, and
        P is zero, if the contrast stays within one arm of either side.
        """
        if len(self.buyer_arms) == 1 or len(self.seller_arms) == 1:
            return 0
        used = sum(self._pairs(a, b) for a, b in self.types)
        every = sum(self.margins.buyers.arms) * sum(self.margins.sellers.arms)
        return self._ratio(used, every)

    @cached_property
    def pooled(self) -> Array:
        """The exact variance, had treatment only shifted the type means.

        The population is the observed table of the used arms, less its type means.
        """
        rows, columns = self.buyer_arms, self.seller_arms
        weights = variance_weights(
            self.beta[..., rows, :][..., columns],
            [self.margins.buyers.arms[a] for a in rows],
            [self.margins.sellers.arms[b] for b in columns],
        )
        spreads = self.analysis_of_variance(rows, columns)
        return self._sum(w * s for w, s in zip(weights, spreads, strict=True))

    @cached_property
    def type_variances(self) -> list[Array]:
        """The unbiased variance estimate of each used type's mean."""
        alone = (one_type(place, self.margins.shape) for place in self.types)
        return [Terms(self.margins, beta).cluster for beta in alone]

    def analysis_of_variance(self, rows: list[int], columns: list[int]) -> Spreads:
        """The spreads of the table that these arms span, less its type means.

        The margins keep each answer, for the other contrasts to use.
        """
        key = tuple(rows), tuple(columns)
        if key not in self.margins.spreads:
            self.margins.spreads[key] = list(self._spreads(rows, columns))
        return Spreads(*self.margins.spreads[key])

    def _spreads(self, rows: list[int], columns: list[int]) -> Spreads:
        """Split the table's sum of squares among rows, columns and interactions."""
        buyers, sellers = self.margins.buyers, self.margins.sellers
        height = sum(buyers.arms[a] for a in rows)
        width = sum(sellers.arms[b] for b in columns)
        # A unit's mean over the table weights its blocks by their sizes.
        across = self._shares(sellers, columns)
        down = self._shares(buyers, rows)
        of_rows = self._sum(buyers.squares(a, across) for a in rows)
        of_columns = self._sum(sellers.squares(b, down) for b in columns)
        total = sum(self.margins.squares[..., a, b] for a in rows for b in columns)
        interaction = total - width * of_rows - height * of_columns
        return Spreads(
            of_rows / max(height - 1, 1),
            of_columns / max(width - 1, 1),
            interaction / max((height - 1) * (width - 1), 1),
        )

    def _arm_terms(self, side: Side) -> list[ArmTerm]:
        """For each needed arm of one side, f times its s2 over its size."""
        beta, factor = self._seen_from(side)
        terms = []
        for needed, arm in self.needed_arms():
            if needed is side:
                n = side.arms[arm]
                squares = side.squares(arm, beta[..., arm, :])
                terms.append(ArmTerm(factor * squares / (n * (n - 1)), n - 1))
        return terms

    def _seen_from(self, side: Side) -> tuple[Array, float]:
        """The weights with a row for each of this side's arms, and its factor f."""
        if side is self.margins.buyers:
            return self.beta, self.f_buyer
        return self.beta.mT, self.f_seller

    def _pairs(self, a: int, b: int) -> int:
        """The number of pairs in block ab."""
        return self.margins.buyers.arms[a] * self.margins.sellers.arms[b]

    def _shares(self, side: Side, used: list[int]) -> Array:
        """Each arm's share of the units in the used arms; zero for the others."""
        units = sum(side.arms[a] for a in used)
        shares = np.zeros(len(side.arms), self.beta.dtype)
        shares[used] = [self._ratio(side.arms[a], units) for a in used]
        return shares

    def _finite_population(self, side: Side, used: list[int]) -> float:
        """f_B or f_S."""
        if len(used) > 1:
            return 1
        return 1 - self._ratio(side.arms[used[0]], sum(side.arms))

    def _ratio(self, top: int, bottom: int) -> Any:
        """A quotient of counts, as a fraction if the margins hold fractions."""
        return Fraction(top, bottom) if self.margins.exact else top / bottom

    def _sum(self, terms: Iterable[Array]) -> Array:
        """A sum that has the batch axes even if it has no terms."""
        return sum(terms, self.zero)


def polarize(of_sum: Array, of_difference: Array) -> Array:
    """Cov(U, V), from Var(U + V) and Var(U - V): the polarization identity."""
    return (of_sum - of_difference) / 4
