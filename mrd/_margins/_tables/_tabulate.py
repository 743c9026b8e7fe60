"""Sums by two integer columns, brought back from the engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import narwhals as nw
import numpy as np

from ..._checks import Array
from ._engines import Frame, fetch


@dataclass(frozen=True, eq=False)
class Tabulation:
    """The entries of a table that have any pairs: their row, column and sums."""

    shape: tuple[int, int]
    row: Array
    column: Array
    sums: Mapping[str, Array]

    def dense(self) -> dict[str, Array]:
        """Each sum as a whole table."""
        tables = {}
        for name, sums in self.sums.items():
            tables[name] = np.zeros(self.shape, sums.dtype)
            tables[name][self.row, self.column] = sums
        return tables


def tabulate(
    frame: Frame, by: Mapping[str, int], values: Sequence[str], counts: Sequence[str]
) -> Tabulation:
    """Tabulate the number ``n`` of pairs, and the sums of some columns.

    `by` gives the name of each integer column, and the length of its axis. The sums of
    `counts` are whole numbers.
    """
    (high, height), (low, width) = by.items()
    groups = frame.select(*values, *counts, key=key(high, low, width)).group_by("key")
    sums = groups.agg(nw.len().alias("n"), nw.col(*values, *counts).sum())
    table = fetch(sums.with_columns(nw.col("key", "n", *counts).cast(nw.Int64)))

    # In order, the entries add up alike on every run, and are quicker to look up.
    keys = table["key"].to_numpy()
    in_order = (keys[:-1] < keys[1:]).all()
    order = slice(None) if in_order else np.argsort(keys, stable=True)  # Quick on runs.
    row, column = np.divmod(keys[order], width)
    found = {name: table[name].to_numpy()[order] for name in ("n", *values, *counts)}
    return Tabulation((height, width), row, column, found)


def key(high: str, low: str, base: int) -> nw.Expr:
    """Two integer columns as one."""
    return nw.col(high).cast(nw.Int64) * base + nw.col(low)
