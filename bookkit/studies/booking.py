"""The booking market of Johari, Li, Liskovich and Weintraub (2022).

Customers are the buyers and listings the sellers. Count time in mean stays, and
everything else per listing. Customers of arm a arrive at rate l_a, and a mass s_b of
the listings of arm b is free. Those customers book those listings at the rate

    l_a v_ab s_b / (1 + v_a0 s_0 + v_a1 s_1),

where v is a listing's appeal, which treatment raises. A booked listing comes free at
rate 1. Every booking changes what all others find, so local interference fails.

An outcome is a booking rate, scaled as if the whole market were of that pair's type.

Examples
--------
>>> market = Market(demand=1)
>>> round(market.launch_effect, 6)
0.031069
>>> round(steady_errors(market)["buyers alone"], 3)
0.216
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mrd import _checks as check
from mrd._checks import Array, Seed

from .booking_chain import Chain

# A finite market starts with every listing free, and is watched between these times.
# As in the authors' code, both are stretched by 1 / demand where demand is below 1.
START, END = 5, 25


@dataclass(frozen=True)
class Market:
    """A booking market. The default appeals are those of the authors' code.

    Attributes
    ----------
    demand : float
        The customers who arrive for each listing during a mean stay.
    appeal, treated_appeal : float
        v for an untreated pair, and for a treated one.
    """

    demand: float
    appeal: float = 0.315
    treated_appeal: float = 0.3937

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not check.scalar(name, value) > 0:
                raise ValueError(f"{name} must be above zero; got {value!r}.")

    @property
    def appeals(self) -> Array:
        """v, with a row for each arm of customers and a column for each of listings."""
        return np.array([[self.appeal] * 2, [self.appeal, self.treated_appeal]])

    @property
    def launch_effect(self) -> float:
        """The steady rise in bookings per listing, if every pair is treated."""
        return float(self.steady_means(1, 1)[1, 1] - self.steady_means(0, 0)[0, 0])

    def steady_means(self, p: float, q: float) -> Array:
        """The four types' steady outcomes, with shares p and q of the sides treated."""
        customers, listings = np.array([1 - p, p]), np.array([1 - q, q])

        def means(free: Array) -> Array:
            choice = 1 + self.appeals @ (listings * free)
            return self.demand * self.appeals * free / choice[:, None]

        def balanced(arm: int, state: Callable[[float], Array]) -> float:
            """The arm's free share at which as many stays begin as end."""

            def excess(share: float) -> float:
                return customers @ means(state(share))[:, arm] - (1 - share)

            return brentq(excess, 0, 1, xtol=1e-15)

        def given_control(control: float) -> Array:
            treated = balanced(1, lambda share: np.array([control, share]))
            return np.array([control, treated])

        return means(given_control(balanced(0, given_control)))

    def tables(
        self, customers: Array, listings: Array, draws: int, rng: Seed
    ) -> Iterator[Array]:
        """Run a finite market `draws` times, and yield each run's table of outcomes.

        `customers` and `listings` are the sizes of each side's two arms, of which one
        may be empty. Rows and columns are sorted by arm. All units of a side are alike,
        so that is as good as a random assignment. Customers come back at random, and
        their number changes only the number of rows.
        """
        generator = np.random.default_rng(rng)
        customers, listings = np.asarray(customers), np.asarray(listings)
        I, J = customers.sum(), listings.sum()
        stretch = 1 / min(self.demand, 1)
        watched = START * stretch, END * stretch
        chain = Chain(self.demand * customers / I, self.appeals, listings, draws)
        counts = chain.bookings(watched, generator)
        first_row = np.array([0, customers[0]])
        for by_arm in counts:
            arm, column = np.divmod(np.repeat(np.arange(2 * J), by_arm.ravel()), J)
            row = first_row[arm] + generator.integers(customers[arm])
            each = np.full(len(row), I / (watched[1] - watched[0]))
            yield np.bincount(row * J + column, each, I * J).reshape(I, J)


class Estimator(NamedTuple):
    """The treated shares of a design, and the weights that it gives the four means."""

    p: float
    q: float
    weights: Callable[[Array], Array]


def estimators(demand: float) -> dict[str, Estimator]:
    """The estimators of the launch effect to compare, in a market with this demand.

    The first three are those of Johari and others. TSRI-2 is the better of their two
    improved estimators when demand is 1, and its design is tuned to the demand.
    """
    beta = np.exp(-demand)
    by_customers = np.array([[0, -1], [0, 1]])
    by_listings = np.array([[0, 0], [-1, 1]])
    competition = np.array([[2, -1], [-1, 0]])
    tuned = beta * by_customers + (1 - beta) * by_listings
    tuned = tuned - 2 * beta * (1 - beta) * competition
    return {
        "buyers alone": Estimator(0.5, 1, lambda _: by_customers),
        "sellers alone": Estimator(1, 0.5, lambda _: by_listings),
        "TSRI-2": Estimator(1 - beta / 2, (1 + beta) / 2, lambda _: tuned),
        "ATE": Estimator(0.5, 0.5, lambda _: np.array([[-1, 0], [0, 1]])),
        "launch contrast": Estimator(0.5, 0.5, lambda _: parts(0.5, 0.5).sum(axis=0)),
        "echo form": Estimator(0.5, 0.5, lambda means: echo_weights(means, 0.5, 0.5)),
    }


def steady_errors(market: Market) -> dict[str, float]:
    """Each estimator's bias in the steady state, as a share of the launch effect."""
    errors, truth = {}, market.launch_effect
    for name, (p, q, weights) in estimators(market.demand).items():
        means = market.steady_means(p, q)
        errors[name] = float((weights(means) * means).sum() / truth - 1)
    return errors


def parts(p: float, q: float) -> Array:
    """The weights of the direct effect, the buyers' response and the sellers'."""
    direct = [[1, -1], [-1, 1]]
    buyers = [[-1 / q, 0], [1 / q, 0]]
    sellers = [[-1 / p, 1 / p], [0, 0]]
    return np.array([direct, buyers, sellers])


def echo_weights(means: Array, p: float, q: float) -> Array:
    """The gradient of the echo form, (D + B)(D + S) / D, in the four means.

    The form is homogeneous of degree one, so these weights also give its value.
    """
    D, B, S = (parts(p, q) * means).sum(axis=(1, 2))
    return np.tensordot([1 - B * S / D**2, 1 + S / D, 1 + B / D], parts(p, q), 1)
