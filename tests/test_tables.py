"""The table code's shortcuts, at sizes that the tests of `analyze` do not reach."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from ways import SAID

import mrd
from mrd._margins._tables import _workspace

pytestmark = pytest.mark.filterwarnings("ignore::mrd.InferenceWarning")


@pytest.fixture(params=["arrow", "polars", "duckdb"])
def engine(request):
    with duckdb.connect(config={"threads": 1}) as connection:
        ways = {
            "arrow": pa.table,
            "polars": pl.from_arrow,
            "duckdb": connection.from_arrow,
        }
        yield lambda columns: ways[request.param](pa.table(columns))


def market(ids, buyer_arm, strays=()):
    """A dense table of four sellers, its log with some stray buyers, and rosters."""
    y = np.random.default_rng(0).normal(size=(len(ids), 4))
    i, j = np.indices(y.shape).reshape(2, -1)
    log = {
        "buyer": [*ids[i].tolist(), *strays],
        "seller": [*j.tolist(), *[0] * len(strays)],
        "y": [*y.ravel().tolist(), *[9.0] * len(strays)],
    }
    buyers = pa.table({"buyer": ids, "arm": buyer_arm})
    return y, log, (buyers, pa.table({"seller": range(4), "arm": [0, 0, 1, 1]}))


def assert_same(found, expected):
    """The same records, but for the fields that tell of the input."""
    results = expected.to_pandas().drop(columns=SAID, errors="ignore")
    pd.testing.assert_frame_equal(found.to_pandas()[[*results]], results, rtol=1e-9)


@pytest.mark.parametrize("span", [2, 3, 7, 21, 23])
@pytest.mark.parametrize("low", [-(2**63), -5, 2**40])
def test_integer_ids_over_several_spans(engine, monkeypatch, span, low):
    monkeypatch.setattr(_workspace, "DENSE_RANGE", span)
    ids = low + np.random.default_rng(0).permutation(np.delete(np.arange(21), 9))
    arm, strays = np.arange(20) % 2, [low + 9, low + 21, low + 22, low + 23, 2**63 - 1]
    y, log, rosters = market(ids, arm, strays)
    found = mrd.analyze(engine(log), *rosters, outcome="y", unlisted="drop")
    assert_same(found, mrd.estimate(y, arm, [0, 0, 1, 1]))
    assert found.read["dropped_rows"] == len(strays)

    _, log, rosters = market(ids, arm, [*strays, None])
    with pytest.raises(ValueError, match="1 row.*with no buyer"):
        mrd.analyze(engine(log), *rosters, outcome="y", unlisted="drop")


@pytest.mark.xdist_group("spark")
def test_a_long_roster_stays_out_of_sparks_plans(usual_spark, monkeypatch, capsys):
    spark = usual_spark
    monkeypatch.setattr(_workspace, "PLANNED_ROWS", 10)
    setting = "spark.sql.execution.arrow.localRelationThreshold"
    before, arm = spark.conf.get(setting), np.arange(20) % 2
    y, log, rosters = market(np.arange(20), arm)
    found = mrd.analyze(spark.createDataFrame(pa.table(log)), *rosters, outcome="y")
    assert_same(found, mrd.estimate(y, arm, [0, 0, 1, 1]))
    _workspace._spark_table(spark, rosters[0]).explain()
    assert "LocalTableScan" not in capsys.readouterr().out
    assert spark.conf.get(setting) == before


def test_more_arms_than_a_byte_holds(engine):
    arm, weights = np.arange(260) % 130, np.zeros((130, 2))
    weights[0, 0], weights[-1, 1] = -1, 1
    y, log, rosters = market(np.arange(260), arm)
    options = {"contrasts": {"last": weights}}
    found = mrd.analyze(
        engine(log), *rosters, outcome="y", buyer_labels=range(130), **options
    )
    assert_same(found, mrd.estimate(y, arm, [0, 0, 1, 1], shape=(130, 2), **options))
