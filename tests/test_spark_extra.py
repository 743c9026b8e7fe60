"""The `spark` extra brings what PySpark needs, and we use none of its pandas code."""

import tomllib
from importlib.metadata import requires
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from packaging.requirements import Requirement

import mrd

PROJECT = Path(__file__).parents[1] / "pyproject.toml"


def test_the_extra_admits_no_pyarrow_that_pyspark_refuses(monkeypatch):
    utils = pytest.importorskip("pyspark.sql.pandas.utils")
    project = tomllib.loads(PROJECT.read_text("utf-8"))["project"]
    (pyspark,) = map(Requirement, project["optional-dependencies"]["spark"])
    needs = [Requirement(text) for text in project["dependencies"]]
    for need in map(Requirement, requires("pyspark")):
        if need.marker and any(
            need.marker.evaluate({"extra": extra}) for extra in pyspark.extras
        ):
            needs.append(need)
    versions = [f"{major}.0.0" for major in range(10, 100)]
    for need in needs:
        if need.name == "pyarrow":
            versions = list(need.specifier.filter(versions))
    monkeypatch.setattr(pa, "__version__", versions[0])
    utils.require_minimum_pyarrow_version()


@pytest.mark.xdist_group("spark")
@pytest.mark.filterwarnings("ignore::mrd.InferenceWarning")
@pytest.mark.filterwarnings("error:PySpark does not yet fully support pandas")
def test_an_analysis_does_not_meet_pysparks_warning_about_pandas(usual_spark):
    columns = "id % 8 as buyer", "id div 8 as seller", "id % 7 as y"
    log = usual_spark.range(64).selectExpr(*columns)
    units = np.arange(8)
    rosters = [pa.table({s: units, "arm": units // 4}) for s in ("buyer", "seller")]
    table = (np.arange(64) % 7).reshape(8, 8).T
    expected = mrd.estimate(table, units // 4, units // 4)
    found = mrd.analyze(log, *rosters, outcome="y")
    assert found["ate"].estimate == pytest.approx(expected["ate"].estimate)
