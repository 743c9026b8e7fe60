"""Temporary tables, which each engine makes and drops in its own way."""

import json
import math
import uuid
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import Any

import duckdb
import narwhals as nw
import numpy as np
import pyarrow as pa

from ..._checks import Array
from ..._design._arrow import TEXT
from ._engines import Frame, Relation, fetch

# DuckDB joins by array look-up on integers that span no more than this.
DENSE_RANGE = 1_000_000
# The most that Spark is to hold in a plan, and to send to every executor.
PLANNED_ROWS = 10_000
BROADCAST_BYTES = 32_000_000
# What a DuckDB relation is called while SQL runs on its connection.
VIEW = f"mrd_{uuid.uuid4().hex}_source"


class Workspace(ExitStack):
    """Temporary tables in the engine of `frame`, which are dropped on leaving.

    It may lie within an `outer` workspace of the same frame, which outlasts it.
    """

    def __init__(self, frame: Frame, outer: "Workspace | None" = None) -> None:
        super().__init__()
        self._native = frame.to_native()
        self._engine = frame.implementation
        self._outer = outer

    def upload(self, table: pa.Table) -> Frame:
        """Put a small table where the engine can join it."""
        if self._engine.is_duckdb():
            # A connection that is closed to the outside cannot see Python's tables.
            with suppress(duckdb.CatalogException, duckdb.PermissionException):
                return self._duckdb_table(self._handle, table)
            return self._duckdb_table(_constant(self._handle, table))
        if self._engine.is_spark_like():
            return nw.from_native(_spark_table(self._native.sparkSession, table))
        return nw.from_arrow(table, backend=self._engine).lazy()

    def keep(self, frame: Frame) -> Frame:
        """Have the engine hold a query's result, so that it is computed only once."""
        native = frame.to_native()
        if self._engine.is_duckdb():
            return self._duckdb_table(native)
        if self._engine.is_spark_like():
            with suppress(Exception):  # Serverless clusters refuse, in several ways.
                frame = nw.from_native(native.persist())
                self.callback(native.unpersist)
            return frame
        return frame.collect().lazy()

    def stack(self, own: Frame, other: Frame) -> Frame:
        """The rows of both. `other` is brought over if it lives somewhere else."""
        if other.implementation == self._engine:
            with suppress(duckdb.ConnectionException, duckdb.InvalidInputException):
                return nw.concat([own, other])
        return nw.concat([own, self.upload(fetch(other))])

    def look_up(self, frame: Frame, values: Array, name: str) -> Frame:
        """Replace the column ``place`` by ``values[place]``, under a new name.

        Each row has a match, so DuckDB runs the join as an array look-up, several
        times faster than by hashing. Too long an array is folded into columns.
        """
        if len(values) <= DENSE_RANGE:
            table = pa.table({"place": np.arange(len(values)), name: values})
            return frame.join(self.upload(table), on="place").drop("place")

        width = math.ceil(len(values) / DENSE_RANGE)
        height = math.ceil(len(values) / width)
        folded = np.resize(values, (width, height))
        folds = {f"v{n}": fold for n, fold in enumerate(folded)}
        table = self.upload(pa.table({"slot": np.arange(height)} | folds))

        place = nw.col("place")
        value = nw.col("v0")
        for n in range(1, width):
            value = nw.when(place >= n * height).then(f"v{n}").otherwise(value)
        found = frame.with_columns(slot=place % height).join(table, on="slot")
        return found.with_columns(value.alias(name)).drop("place", "slot", *folds)

    @cached_property
    def _handle(self) -> Relation:
        """A relation on the frame's connection that depends on no other.

        A relation hides its connection, but runs SQL on it as `VIEW`. DuckDB binds the
        relation's whole query each time, which is slow for a log's.
        """
        if self._outer is not None:
            return self._outer._handle
        handle = self._native.query(VIEW, "SELECT 1")
        if hasattr(Relation, "materialize"):  # Before DuckDB 2, it stands alone anyway.
            handle = handle.materialize()
        self.callback(handle.query, VIEW, f"DROP VIEW IF EXISTS {VIEW}")
        return handle

    def _duckdb_table(self, relation: Any, mrd_upload: pa.Table | None = None) -> Frame:
        """Copy a relation, or else `mrd_upload`, to a table on its connection."""
        # DuckDB finds an Arrow table by the name of the variable that holds it.
        source = VIEW if mrd_upload is None else "mrd_upload"
        name, handle = f"mrd_{uuid.uuid4().hex}", self._handle
        relation.query(VIEW, f"CREATE TEMP TABLE {name} AS FROM {source}")
        self.callback(handle.query, VIEW, f"DROP TABLE {name}")
        return nw.from_native(handle.query(VIEW, f"FROM {name}"))


def _spark_table(session: Any, table: pa.Table) -> Any:
    """A table in Spark, which each executor gets whole unless it is large."""
    # Spark would put the rows in the query's plan, and walk over them at every step.
    setting = "spark.sql.execution.arrow.localRelationThreshold"
    with ExitStack() as settings:
        if len(table) > PLANNED_ROWS:
            with suppress(Exception):  # Serverless clusters have few settings.
                before = session.conf.get(setting)
                session.conf.set(setting, "0")
                settings.callback(session.conf.set, setting, before)
        frame = session.createDataFrame(table)
    return frame.hint("broadcast") if table.nbytes < BROADCAST_BYTES else frame


def _constant(relation: Relation, table: pa.Table) -> Relation:
    """A table on the connection of `relation`, sent there as one JSON text a column."""
    call, constant = duckdb.FunctionExpression, duckdb.ConstantExpression
    with duckdb.connect() as other:
        kinds = other.from_arrow(table).types
    columns = []
    for name, kind in zip(table.column_names, kinds, strict=True):
        text = json.dumps(table[name].cast(TEXT).to_pylist())
        values = call("from_json", constant(text), constant('["varchar"]'))
        columns.append(call("unnest", values).cast(kind).alias(name))
    one_row = relation.limit(0).aggregate("count(*)")
    return one_row.select(*columns)
