"""Columns of a table in any engine: picking them out, and bringing them back.

Narwhals does most of the work. A pandas frame is handed to Arrow, which joins and
groups it faster and has one kind of missing value. Every other table stays in its own
engine.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import duckdb
import narwhals as nw
import pyarrow as pa
import pyarrow.compute as pc
from narwhals.dependencies import (
    is_pandas_dataframe,
    is_pyspark_connect_dataframe,
    is_pyspark_dataframe,
)

from ..._design._arrow import TEXT, decoded, to_arrow

Frame: TypeAlias = nw.LazyFrame[Any]
Relation: TypeAlias = duckdb.DuckDBPyRelation


def column_names(name: str, table: Any) -> list[Any]:
    """The columns of the argument called `name`, which must be a table."""
    native = nw.to_native(table, pass_through=True)
    # Narwhals refuses a repeated name, even among columns that are not wanted.
    if isinstance(native, pa.Table):
        return native.column_names
    if is_pandas_dataframe(native) or _is_spark(native) or isinstance(native, Relation):
        return list(native.columns)
    frame = nw.from_native(native, pass_through=True)
    if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
        raise ValueError(
            f"{name} must be a pandas, Polars, Arrow, DuckDB or PySpark table; got "
            f"{type(table).__name__}."
        )
    return frame.collect_schema().names()


def select(name: str, table: Any, columns: Mapping[str, Any]) -> Frame:
    """Keep some columns, under our names: `columns` maps each of ours to the user's.

    Columns are picked by position, so a user's name never enters a query. Text loses
    its collation, under which an engine might take two ids for one.
    """
    found = column_names(name, table)
    places = {ours: _place(name, found, theirs) for ours, theirs in columns.items()}
    native = nw.to_native(table, pass_through=True)
    if is_pandas_dataframe(native):
        native = pa.table({c: to_arrow(native.iloc[:, n]) for c, n in places.items()})
    elif isinstance(native, pa.Table):
        native = pa.table({c: decoded(native.column(n)) for c, n in places.items()})
    elif isinstance(native, Relation):
        native = _select_in_duckdb(native, places)
    elif _is_spark(native):
        native = _select_in_spark(native, places)
    else:
        frame = nw.from_native(native).lazy()
        frame = frame.select(nw.nth(n).alias(c) for c, n in places.items())
        if nw.Unknown not in frame.collect_schema().dtypes():
            return frame
        native = fetch(
            frame
        )  # Polars keeps Arrow's extension types, which Arrow reads.
    return nw.from_native(native).lazy()


def fetch(frame: Frame) -> pa.Table:
    """Run a query and bring its result back."""
    table = frame.collect(backend="pyarrow").to_native()
    return pa.table({name: decoded(table[name]) for name in table.column_names})


def count_rows(frame: Frame) -> int:
    """Run a query and count its rows."""
    return fetch(frame.select(nw.len()))[0][0].as_py()


def distinct(frame: Frame, column: str) -> Frame:
    """A column's values, without nulls or repeats. Narwhals's `unique` is slower."""
    return frame.select(column).drop_nulls().group_by(column).agg()


def with_arrow(frame: Frame, column: str, values: Any) -> Frame:
    """Replace a column of a frame that Arrow holds."""
    table = frame.to_native()
    place = table.column_names.index(column)
    return nw.from_native(table.set_column(place, column, values)).lazy()


def written(frame: Frame, column: str, *, zone: bool = True) -> Frame:
    """Make a column the text that its own engine writes for it.

    Spark gives a zone to nearly every time, and writes it only if asked for the `zone`.
    """
    native = frame.to_native()
    zoned = getattr(frame.collect_schema()[column], "time_zone", None) is not None
    if isinstance(native, pa.Table):  # Its joins need one layout of text.
        return with_arrow(frame, column, native[column].cast(TEXT))
    if _is_spark(native) and zoned and zone:
        text = f"date_format({column}, 'yyyy-MM-dd HH:mm:ss.SSSSSSxxx') AS {column}"
        picks = [text if name == column else name for name in native.columns]
        return nw.from_native(native.selectExpr(*picks))
    return frame.with_columns(nw.col(column).cast(nw.String))


def rewritten(frame: Frame, column: str, text: nw.Expr) -> Frame:
    """Replace a column of text by an expression of that column alone.

    Arrow works out every branch for every row, so it gets each distinct text once.
    """
    if not frame.implementation.is_pyarrow():
        return frame.with_columns(text.alias(column))
    values = frame.to_native()[column]
    texts = values.unique()
    (new,) = nw.from_native(pa.table({column: texts})).select(text).to_native()
    return with_arrow(frame, column, new.take(pc.index_in(values, texts)))


def day_in_utc(frame: Frame, column: str) -> Frame:
    """Make a column of zoned times their days in UTC, whatever the session's zone."""
    native = frame.to_native()
    if isinstance(native, pa.Table):
        times = native[column].cast(pa.timestamp(native[column].type.unit))
        return with_arrow(frame, column, times.cast(pa.date32()))
    if isinstance(native, Relation):
        day = f"make_timestamp(epoch_us({column}))::date"
        return nw.from_native(native.project(f"* REPLACE ({day} AS {column})"))
    if _is_spark(native):
        days = f"cast(floor(unix_micros({column}) / 864e8) AS int)"
        day = f"date_from_unix_date({days}) AS {column}"
        picks = [day if name == column else name for name in native.columns]
        return nw.from_native(native.selectExpr(*picks))
    return frame.with_columns(nw.col(column).dt.convert_time_zone("UTC").dt.date())


def _place(name: str, found: list[Any], column: Any) -> int:
    """The position of a column among those `found` in the table called `name`."""
    if column not in found:
        raise ValueError(
            f"{name} has no column {column!r}. Its columns are "
            f"{', '.join(map(repr, found))}."
        )
    if found.count(column) > 1:
        raise ValueError(
            f"{found.count(column)} columns of {name} are named {column!r}. Rename "
            "or remove all but one."
        )
    return found.index(column)


def _select_in_duckdb(relation: Relation, places: Mapping[str, int]) -> Relation:
    picks = []
    for name, place in places.items():
        column = f"#{place + 1}"
        if relation.types[place].id in ("varchar", "enum"):
            column += '::varchar COLLATE "binary"'
        picks.append(f"{column} AS {name}")
    return relation.project(", ".join(picks))


def _select_in_spark(table: Any, places: Mapping[str, int]) -> Any:
    numbered = table.toDF(*(f"c{n}" for n in range(len(table.columns))))
    columns = numbered.dtypes
    picks = []
    for name, place in places.items():
        column, kind = columns[place]
        if "collate" in kind:
            column = f"cast({column} AS string)"
        picks.append(f"{column} AS {name}")
    return numbered.selectExpr(*picks)


def _is_spark(table: Any) -> bool:
    return is_pyspark_dataframe(table) or is_pyspark_connect_dataframe(table)
