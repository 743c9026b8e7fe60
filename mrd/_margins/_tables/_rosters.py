"""Rosters: everyone who was randomized on one side of the market, and their arms.

The ids stay in Arrow arrays, and never become Python objects.
"""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._checks import Array
from ..._design._arrow import TEXT
from ..._design._id_lists import IdList, read_ids
from ..._design._ids import as_text, respelt
from ..._messages import Message, option
from .._independence import independence_pvalue
from ._arms import USUAL_ARMS, arm_codes
from ._engines import Frame, column_names, distinct, select
from ._id_types import as_integers, comparable, fetch_ids
from ._segments import Segments, read_segments

NO_ARMS = object()
ONE_ARM = ("all",)


@dataclass(frozen=True, eq=False)
class Roster:
    """The distinct ids of one side, the arm code of each, and the arms' labels."""

    side: str
    ids: pa.Array
    arm: Array
    labels: tuple[str, ...]
    repeats: int = 0  # rows that listed a unit again
    doubts: list[str] = field(default_factory=list)  # Meeting a log may add one.
    assigned: bool = False  # whether the arms were read, and not yet to be drawn
    literal: bool = False  # whether an id matches only as it is written
    segments: Mapping[Hashable, Segments] = field(default_factory=dict)  # by column

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """The number of units in each arm."""
        return tuple(np.bincount(self.arm, minlength=len(self.labels)).tolist())

    @cached_property
    def text(self) -> pa.Array:
        """The ids as they are matched: as a rule, whole numbers in plain spelling."""
        if self.literal:
            return self.ids
        if self.ids.type == TEXT:
            return respelt(self.ids)
        return as_text(self.ids)

    @cached_property
    def integers(self) -> pa.Array:
        """The ids as 64-bit integers, and null where they are none."""
        if self.ids.type == pa.int64():
            return self.ids
        return as_integers(self.text, pa.int64())

    @property
    def misplaced_control(self) -> str | None:
        """A label that usually means control, but is not the first."""
        for label in self.labels[1:]:
            if USUAL_ARMS.get(label.casefold()) == 0:
                return label
        return None

    def dependence(self, other: "Roster") -> tuple[int, float]:
        """How many ids are on both rosters, and a p-value for independent arms."""
        if other not in self._dependences:  # Every metric asks.
            self._dependences[other] = self._test_independence(other)
        return self._dependences[other]

    @cached_property
    def _dependences(self) -> dict["Roster", tuple[int, float]]:
        return {}

    def _test_independence(self, other: "Roster") -> tuple[int, float]:
        if min(len(self.labels), len(other.labels)) < 2:
            return 0, 1.0
        few, many = sorted((self, other), key=lambda roster: len(roster.arm))
        if few.integers.null_count:
            places = pc.index_in(many.text, few.text)
        else:  # Integers match much sooner than text.
            places = pc.index_in(many.integers, few.integers)
        shared = places.is_valid().to_numpy(zero_copy_only=False)
        arms = many.arm[shared], few.arm[places.drop_null().to_numpy()]
        counts = np.zeros((len(many.labels), len(few.labels)))
        np.add.at(counts, arms, 1)
        return int(shared.sum()), independence_pvalue(counts)

    def name(self, arm: int, place: int) -> str:
        """Name the unit at some place in an arm."""
        unit = int(np.flatnonzero(self.arm == arm)[place])
        return f"{self.side} {self.ids[unit].as_py()!r}"


def read_roster(
    side: str,
    table: Any,
    column: Any,
    arm: Any = NO_ARMS,
    labels: Any = None,
    segments: Sequence[Hashable] = (),
) -> Roster:
    """Read and check a roster. With no `arm` column, everyone is in one arm."""
    name = f"{side}s"
    found = column_names(name, table)
    # `assign` leaves the ids under the side's name, whatever the log calls them.
    header = next((c for c in (column, side, "id") if c in found), column)
    wanted = {"id": header}
    if arm is not NO_ARMS:
        wanted["arm"] = arm
    labelled = {f"segment{n}": segment for n, segment in enumerate(segments)}
    frame = comparable(name, select(name, table, wanted | labelled), "id")
    for ours, dtype in frame.collect_schema().items():
        if ours != "id" and dtype in (nw.Int128, nw.UInt128, nw.Unknown):
            frame = comparable(name, frame, ours)  # Arrow has no such types.
    rows = fetch_ids(frame, "id")
    if not len(rows):
        raise ValueError(f"{name} has no rows. List every {side} in the experiment.")

    listed = read_ids(name, rows["id"], header, assigned=arm is not NO_ARMS)
    by_column = {
        segment: read_segments(side, segment, rows[ours], listed)
        for ours, segment in labelled.items()
    }
    roster = replace(_unassigned(side, listed), segments=by_column)
    if arm is NO_ARMS:
        return roster
    codes, names = arm_codes(side, rows["id"], rows["arm"].combine_chunks(), labels)
    roster = replace(
        roster,
        arm=_arm_of_each(side, listed, codes),
        labels=names,
        assigned=True,
        literal=listed.literal,
    )
    _refuse_empty_arms(roster)
    return roster


def roster_of(side: str, pairs: Frame) -> Roster:
    """The units that have a row in `pairs`, as a roster of one arm."""
    found = fetch_ids(distinct(pairs, side), side)[side]
    listed = read_ids(f"the {side} column", found.combine_chunks().sort())
    ids = listed.units
    # Numbers keep their order as text too, so a seed draws alike from every format.
    if ids.type == TEXT:
        with suppress(pa.ArrowInvalid):
            ids[:100].cast(pa.decimal128(38))  # Other ids fail here, at no cost.
            ids = ids.take(pc.sort_indices(ids.cast(pa.decimal128(38))))
    return replace(_unassigned(side, listed), ids=ids)


def _unassigned(side: str, listed: IdList) -> Roster:
    """A roster with everyone in one arm."""
    arm = np.zeros(len(listed.units), np.intp)
    repeats = len(listed.places) - len(listed.units)
    return Roster(side, listed.units, arm, ONE_ARM, repeats, listed.doubts)


def _arm_of_each(side: str, listed: IdList, codes: Array) -> Array:
    """Each unit's arm, from the `codes` of its rows, which must agree."""
    if len(listed.units) == len(codes):
        return codes
    arm = np.zeros(len(listed.units), np.intp)
    arm[listed.places] = codes
    disagrees = arm[listed.places] != codes
    torn = np.unique(listed.places[disagrees])
    if torn.size:
        raise ValueError(
            f"{torn.size:,} {side}(s) are listed in more than one arm, such as "
            f"{listed.units[int(torn[0])].as_py()!r}. Each needs exactly one: check "
            "how the roster was made."
        )
    return arm


def _refuse_empty_arms(roster: Roster) -> None:
    if 0 in roster.sizes:
        side, label = roster.side, roster.labels[roster.sizes.index(0)]
        fault = (
            f"The {side} arm {label!r} is empty. Every arm needs at least one {side}; "
            "for a side that was not split, give its one label in "
        )
        raise ValueError(Message(fault, option(f"{side}_labels"), "."))
