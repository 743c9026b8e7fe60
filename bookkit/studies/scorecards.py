"""A scorecard's verdicts over many assignments at once, by the library's own rules."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

import mrd
from mrd._checks import Array
from mrd._design._contrasts import EFFECTS
from mrd._design._reruns import Draws
from mrd._inference._metrics import Metric
from mrd._inference._multiplicity import against_tolerance
from mrd._inference._options import Options
from mrd._inference._segments import compare_lifts, one_over_another
from mrd._margins._columns import Columns
from mrd._margins._sparse import sparse_batches
from mrd._protocol._rules import allowances_of, named

START = date(2024, 2, 1)
TREATED_TYPE = np.array([[0.0, 0], [0, 1]])
# Two segments are compared batch by batch, so theirs must be of one size.
BATCH = 250


def skewed_log(
    buyers: int, sellers: int, orders: int, spread: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Orders of the four weeks on each side of `START`, among lognormal units."""
    appetite, appeal = (rng.lognormal(0, spread, n) for n in (buyers, sellers))
    j = rng.choice(sellers, orders, p=appeal / appeal.sum())
    days = pd.to_timedelta(rng.integers(-28, 28, orders), "D")
    columns = {
        "buyer": rng.choice(buyers, orders, p=appetite / appetite.sum()),
        "seller": j,
        "day": pd.Timestamp(START) + days,
        "sales": rng.lognormal(3, 0.3, sellers)[j] * rng.lognormal(0, 0.7, orders),
        "orders": 1,
        "wait": rng.exponential(rng.uniform(1, 3, sellers)[j]),
    }
    return pd.DataFrame(columns)


def replayed(
    experiment: mrd.Experiment, name: str, look: int, log: pd.DataFrame, **more: Any
) -> Any:
    """One metric's replay up to a look, counted from 0. Its draws follow the seed."""
    options = asdict(experiment.metrics[name])
    for key in "role", "better", "tolerate", "adjust":
        del options[key]
    during = log.day >= pd.Timestamp(START)
    return mrd.replay(
        log[during & (log.day < pd.Timestamp(experiment.looks[look]))],
        log[["buyer"]].drop_duplicates(),
        log[["seller"]].drop_duplicates(),
        before=log[~during],
        treated=experiment.treated,
        contrasts=experiment.contrasts,
        rng=experiment.seed,
        **options,
        **more,
    )


def goal_pvalues(
    experiment: mrd.Experiment, log: pd.DataFrame, draws: int
) -> tuple[Array, Array]:
    """The goals' null p-values, plain and adjusted, by look, draw and test."""
    plain, adjusted = [], []
    for look, allowance in enumerate(allowances_of(experiment)):
        runs = [
            replayed(experiment, name, look, log, draws=draws)
            for name in named(experiment, "goal")
        ]
        plain.append(np.stack([e.pvalue for r in runs for e in r.values()], axis=-1))
        adjusted.append(allowance.family_wise(plain[-1]))
    return np.array(plain), np.array(adjusted)


def guardrail_bounds(
    experiment: mrd.Experiment, name: str, log: pd.DataFrame, draws: int
) -> tuple[Array, Array]:
    """A guardrail's bound and verdict by look and draw, with its lift at the limit."""
    tolerate = experiment.metrics[name].tolerate
    assert tolerate is not None
    found = []
    for look, allowance in enumerate(allowances_of(experiment)):
        whole = Options(confidence_level=experiment.confidence_level)
        level = allowance.for_guardrails(whole).confidence_level
        options = {"lifts": {"tr": tolerate}, "confidence_level": level}
        runs = replayed(experiment, name, look, log, draws=draws, **options)
        lift = runs[experiment.contrasts[0]].relative
        found.append(against_tolerance(lift.ci_low, lift.ci_high, tolerate))
    bounds, verdicts = zip(*found, strict=True)
    return np.array(bounds), np.array(verdicts)


def segment_pvalues(
    pairs: pd.DataFrame,
    side: str,
    sizes: tuple[int, int],
    share: float,
    draws: int,
    seed: int,
) -> dict[str, Array]:
    """On each scale, the p-values for a difference between two segments of a side.

    `pairs` has each active pair's sales: ``past``, ``untreated`` and ``treated``. The
    first `sizes[0]` units are one segment, and the next `sizes[1]` the other.
    """
    metric = Metric("sales", "past")
    ate = np.array(EFFECTS["ate"], float)
    found: dict[str, list[Array]] = {"additive": [], "proportional": []}
    segments = (
        _batches(pairs, side, range(first, first + size), share, draws, seed)
        for first, size in zip((0, sizes[0]), sizes, strict=True)
    )
    for one, other in zip(*segments, strict=True):
        columns, ratio = one_over_another(one, other, side, metric)
        for scale, pvalues in found.items():
            pvalues.append(compare_lifts(columns, ratio, ate, Options(scale=scale))[1])
    return {scale: np.concatenate(pvalues) for scale, pvalues in found.items()}


def _batches(
    pairs: pd.DataFrame, side: str, units: range, share: float, draws: int, seed: int
) -> Iterator[Columns]:
    """One segment's margins. One seed gives both segments the other side's arms."""
    counts = {s: int(pairs[s].max()) + 1 for s in ("buyer", "seller")}
    counts[side] = len(units)
    own = pairs[pairs[side].between(units[0], units[-1])]
    own = own.assign(**{side: own[side] - units[0]})
    I, J = counts.values()
    design = mrd.Design.simple(I, J, round(share * I), round(share * J))
    columns: dict[Any, Any] = {
        "sales": [
            (own.untreated.to_numpy(), 1 - TREATED_TYPE),
            (own.treated.to_numpy(), TREATED_TYPE),
        ],
        "past": [(own.past.to_numpy(), np.ones((2, 2)))],
    }
    i, j = own.buyer.to_numpy(), own.seller.to_numpy()
    return sparse_batches(i, j, columns, Draws(design, draws, seed), BATCH)
