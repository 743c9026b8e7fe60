"""The exact covariance of two estimated contrasts.

Split each type's I x J table into its mean and its buyer, seller and interaction
deviations. Let S_B, S_S and S_BS be their cross-products between two types, divided
by I - 1, J - 1 and (I - 1)(J - 1). With u = [a = a']/I_a - 1/I and
v = [b = b']/J_b - 1/J,

    Cov(mean of type ab, mean of type a'b') = u S_B + v S_S + u v S_BS.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from .._checks import Array


def fractions(values: Array) -> Array:
    """Convert numbers to `Fraction` objects, with no rounding."""
    # Python's integers replace NumPy's, which would overflow inside a Fraction.
    exact = [
        Fraction(v.item() if isinstance(v, np.generic) else v) for v in values.flat
    ]
    return np.array(exact, object).reshape(values.shape)


def coefficients(
    first: Array, second: Array, buyer_arms: Sequence[int], seller_arms: Sequence[int]
) -> Array:
    """The weights on S_B, S_S and S_BS in the covariance of two contrasts.

    The result has shape (3, K, L, K, L): one weight for each pair of types. It holds
    fractions if the contrasts do.
    """
    K, L = first.shape
    u = _times_u(np.eye(K, dtype=first.dtype), buyer_arms)[:, None, :, None]
    v = _times_u(np.eye(L, dtype=first.dtype), seller_arms)[None, :, None, :]
    both = np.multiply.outer(first, second)
    return np.stack([both * u, both * v, both * u * v])


def variance_weights(
    beta: Array, buyer_arms: Sequence[int], seller_arms: Sequence[int]
) -> list[Array]:
    """Those weights, added up over the pairs of types, for the variance of a contrast.

    They serve when all types share S_B, S_S and S_BS. `beta` may have batch axes.
    """
    beta = np.asfortranarray(beta)  # Sums over the types are then fast.
    rows = beta.sum(axis=-1)
    columns = beta.sum(axis=-2)
    beta_v = _times_u(beta, seller_arms)
    u_beta_v = _times_u(beta_v.mT, buyer_arms).mT
    on_buyers = (rows * _times_u(rows, buyer_arms)).sum(axis=-1)
    on_sellers = (columns * _times_u(columns, seller_arms)).sum(axis=-1)
    on_interaction = (beta * u_beta_v).sum(axis=(-2, -1))
    return [on_buyers, on_sellers, on_interaction]


def cross_products(tables: Array) -> Array:
    """S_B, S_S and S_BS between all types of (K, L, I, J) tables: (3, K, L, K, L)."""
    K, L, I, J = tables.shape
    tables = tables.reshape(K * L, I, J)
    for _ in range(2):  # The second pass removes the rounding error of a large mean.
        tables = tables - tables.sum(axis=(1, 2), keepdims=True) / (I * J)
    buyer = tables.sum(axis=2) / J
    seller = tables.sum(axis=1) / I
    interaction = tables - buyer[:, :, None] - seller[:, None, :]
    S_B = _sums_of_products(buyer, I - 1)
    S_S = _sums_of_products(seller, J - 1)
    S_BS = _sums_of_products(interaction.reshape(K * L, I * J), (I - 1) * (J - 1))
    return np.stack([S_B, S_S, S_BS]).reshape(3, K, L, K, L)


def _sums_of_products(deviations: Array, df: int) -> Array:
    """Each row times each row, over `df`. With no `df`, the deviations are all zero."""
    return deviations @ deviations.T / max(df, 1)


def _times_u(values: Array, arms: Sequence[int]) -> Array:
    """Multiply the last axis by the matrix u, which for the sellers' `arms` is v."""
    sizes = np.array(arms)
    if values.dtype == object:
        sizes = fractions(sizes)
    return values / sizes - values.sum(axis=-1, keepdims=True) / sizes.sum()
