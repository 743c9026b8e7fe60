"""Each pair's totals at a look: checked, capped, and beside the earlier period's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import narwhals as nw
import pyarrow.compute as pc

from ..._checks import Array
from ._codes import arm_of, base_of, is_unlisted, split
from ._counts import Departed, Tally, tallied
from ._engines import Frame, fetch
from ._faults import refuse_faults
from ._log import Log
from ._looks import Stretch, open_looks
from ._periods import Dates
from ._rosters import Roster
from ._tabulate import tabulate
from ._workspace import Workspace

Kept = TypeVar("Kept")


@dataclass(frozen=True, eq=False)
class Totals:
    """A row for each pair, held by the `engine`, and what was found on the way.

    `pairs` has the places i and j, the groups a and b, each period's number of rows,
    and the columns, with and without their caps.
    """

    pairs: Frame
    tally: Tally
    engine: Workspace


def add_up(
    log: Log, groups: tuple[Roster, Roster], take: Callable[[Totals], Kept]
) -> tuple[list[Kept], Dates | None]:
    """Read a log once, and `take` what is wanted from the totals of each look."""
    with Workspace(log.frame) as engine:
        looks = open_looks(log, groups, engine)
        taken: dict[Stretch, Kept] = {}
        departed: dict[str, Departed] = {}
        # The last look holds every row, so it comes first and alone is checked.
        for stretch in dict.fromkeys(reversed(looks.stretches)):
            both = [stretch] if looks.earlier is None else [stretch, looks.earlier]
            with Workspace(log.frame, engine) as own:
                pairs, cells = _totals(log, both, groups, own)
                if not taken:
                    for period in both:
                        refuse_faults(period.log, groups, period.rows, cells)
                    if looks.earlier is not None:
                        departed = _departed(looks.earlier.rows, groups, cells)
                taken[stretch] = take(Totals(pairs, Tally(log, cells, departed), own))
    return [taken[stretch] for stretch in looks.stretches], looks.dates


def _totals(
    log: Log, both: Sequence[Stretch], groups: Sequence[Roster], engine: Workspace
) -> tuple[Frame, dict[str, Array]]:
    """A row for each pair, and the sums by cell."""
    buyers, sellers = groups
    pairs = _one_row_a_pair(both, engine)
    # Division is slow, so split each code once, before the pairs are kept.
    pairs = engine.keep(pairs.with_columns(**split(buyers), **split(sellers)))

    capped = {
        measure.capped: nw.col(measure.outcome).clip(upper_bound=measure.cap)
        for period in log.periods
        for measure in period.measures.values()
        if measure.cap is not None
    }
    if capped:
        pairs = pairs.with_columns(**capped)
    counts = tallied(log)
    values = [column for period in log.periods for column in period.values]
    bases = {"a": base_of(buyers), "b": base_of(sellers)}
    sums = tabulate(pairs.with_columns(**counts), bases, [*values, *capped], [*counts])
    return pairs, sums.dense()


def _one_row_a_pair(both: Sequence[Stretch], engine: Workspace) -> Frame:
    """The totals of a look and any earlier stretch, side by side."""
    now, *earlier = both
    if not earlier and not now.in_parts:
        return now.pairs
    counts = [f"{stretch.log.prefix}rows" for stretch in both]
    if now.log.may_overlap:
        counts.append("before_refunds")
    values = [column for stretch in both for column in stretch.log.values]
    parts = _filled(now, counts, values)
    for stretch in earlier:
        parts = engine.stack(parts, _filled(stretch, counts, values))
    pairs = parts.group_by("i", "j").agg(nw.col(*counts, *values).sum())
    return pairs.with_columns(nw.col(*counts).cast(nw.Int64))


def _filled(stretch: Stretch, counts: Sequence[str], values: Sequence[str]) -> Frame:
    """One stretch's pairs, with zeros in the other's columns."""
    columns = [nw.col("i", "j").cast(nw.Int64)]
    own = {f"{stretch.log.prefix}{name}": name for name in ("rows", "refunds")}
    for name in counts:
        count = nw.col(own[name]) if name in own else nw.lit(0)
        columns.append(count.cast(nw.Int64).alias(name))
    for name in values:
        value = nw.col(name) if name in stretch.log.values else nw.lit(0.0)
        columns.append(value.cast(nw.Float64).alias(name))
    return stretch.pairs.select(columns)


def _departed(
    rows: Frame, groups: Sequence[Roster], cells: Mapping[str, Array]
) -> dict[str, Departed]:
    """The earlier period's units on no roster. The log is read again to find any."""
    found = {}
    by_group = cells["before_rows"], cells["before_rows"].T
    for own, other, counts in zip(groups, groups[::-1], by_group, strict=True):
        if counts[len(own.labels)].any():
            unlisted = rows.filter(is_unlisted(own))
            met = fetch(unlisted.select(own.side, partner=arm_of(other)).unique())
            units = pc.index_in(met[own.side], met[own.side].unique())
            found[own.side] = Departed(units.to_numpy(), met["partner"].to_numpy())
    return found
