"""The exact Markov chain of a finite booking market, in many runs at once.

The listings of an arm are alike, so the two numbers of free ones make a chain of their
own. That chain is run first, one event at a time. Which listing each event concerned is
drawn afterwards, for a stretch of events together.
"""

from typing import NamedTuple

import numpy as np

from mrd._checks import Array

# A stretch holds about this many events of all runs, so that it stays in the cache.
STRETCH = 16_000
# An event's kind is twice its cause, plus its listing's arm. The causes are a booking
# by a control customer, a booking by a treated one, and the end of a stay.
KINDS, END_OF_STAY = 6, 2
# What each kind adds to the free listings of each arm.
MOVES = np.kron([-1.0, -1.0, 1.0], np.eye(2))
CUMULATIVE = np.tri(KINDS)


class Events(NamedTuple):
    """A stretch of events. Each field has a row for each, and a column for each run.

    `free` counts the free listings in the event's `arm`, just before it.
    """

    time: Array
    cause: Array
    arm: Array
    free: Array


class Chain:
    """Runs of a market in which every listing is free at first.

    `arrivals` holds the rate of each arm of customers, for each listing. `appeals` has
    a row for each of those arms, and `listings` the sizes of the other side's two.
    """

    def __init__(
        self, arrivals: Array, appeals: Array, listings: Array, runs: int
    ) -> None:
        self.arrivals, self.appeals, self.listings = arrivals, appeals, listings
        self.runs = runs
        self.clock = np.zeros(runs)
        self.free = np.outer(listings, np.ones(runs))
        # The listings of all runs, in one line. Within an arm the free ones come first.
        self.line = np.arange(runs * listings.sum(), dtype=np.int32)

    def bookings(self, watched: tuple[float, float], rng: np.random.Generator) -> Array:
        """Count each listing's bookings by each arm of customers: (runs, 2, J)."""
        start, end = watched
        counts = np.zeros((len(self.line), 2), np.int32)
        while self.clock.min() < end:
            events = self._advance(max(STRETCH // self.runs, 1), rng)
            listing = self._listings(events, rng)
            seen = (start <= events.time) & (events.time < end)
            seen &= events.cause != END_OF_STAY
            entries = (2 * listing + events.cause).compress(seen.ravel())
            np.add.at(counts.ravel(), entries, np.int32(1))
        return counts.reshape(self.runs, -1, 2).mT

    def _advance(self, steps: int, rng: np.random.Generator) -> Events:
        """Take every run through this many events."""
        crowding = self.appeals / self.listings.sum()
        pull = (self.arrivals[:, None] * self.appeals)[:, :, None]
        listings = np.outer(self.listings, np.ones(self.runs))
        rates = np.empty((3, 2, self.runs))
        free = np.empty((steps, 2, self.runs), int)
        total = np.empty((steps, self.runs))
        kind = np.empty((steps, self.runs), np.uint8)
        for step, chance in enumerate(rng.random(total.shape)):
            free[step] = self.free
            choice = 1 + crowding.dot(self.free)
            np.divide(pull * self.free, choice[:, None], out=rates[:2])
            np.subtract(listings, self.free, out=rates[END_OF_STAY])
            edges = CUMULATIVE.dot(rates.reshape(KINDS, -1))
            total[step] = edges[-1]
            passed = edges <= chance * edges[-1]
            np.add.reduce(passed.view(np.uint8), out=kind[step])
            self.free += MOVES.take(kind[step], axis=1)

        waits = rng.standard_exponential(total.shape) / total
        time = self.clock + waits.cumsum(axis=0)
        self.clock = time[-1]
        cause, arm = kind // 2, kind % 2
        return Events(time, cause, arm, np.where(arm, free[:, 1], free[:, 0]))

    def _listings(self, events: Events, rng: np.random.Generator) -> Array:
        """Draw each event's listing, as its place in the line at the start.

        A booking takes one from before the arm's border between free and booked, and a
        stay ends after it. That listing is swapped to the border, which passes over it.
        """
        booking = events.cause != END_OF_STAY
        booked = self.listings.take(events.arm) - events.free
        choices = np.where(booking, events.free, booked)
        chosen = (rng.random(choices.shape) * choices).astype(int)
        run_starts = self.listings.sum() * np.arange(self.runs)
        arm_starts = run_starts + events.arm * self.listings[0]
        places = arm_starts + events.free * ~booking + chosen
        borders = arm_starts + events.free - booking

        drawn = np.empty(places.shape, np.int32)
        for step, (place, border) in enumerate(zip(places, borders, strict=True)):
            drawn[step] = self.line.take(place)
            self.line[place] = self.line.take(border)
            self.line[border] = drawn[step]
        return drawn
