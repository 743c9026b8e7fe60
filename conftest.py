"""Names that every docstring example may use, and settings for every test."""

import os
import shutil
import sys

import matplotlib
import numpy
import pytest
from hypothesis import settings
from matplotlib import pyplot

import mrd

matplotlib.use("Agg")
# Under nbval, prose that does not describe the output is an error, and not a note.
os.environ["MRD_STRICT"] = "1"
settings.register_profile(
    "seeded", derandomize=True, max_examples=30, deadline=None, database=None
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _doctest_names(doctest_namespace):
    doctest_namespace.update(mrd=mrd, np=numpy)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


# Spark would compile each query and plan it again at each stage, for a few rows.
FOR_SMALL_TABLES = {
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    "spark.sql.codegen.wholeStage": "false",
}


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    sql = pytest.importorskip("pyspark.sql", reason="PySpark is not installed")
    if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
        pytest.skip("PySpark needs Java, which was not found")
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    java = "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC"
    settings = FOR_SMALL_TABLES | {
        "spark.broadcast.compress": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.extraJavaOptions": f"{java} -Xms1g",
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        "spark.shuffle.compress": "false",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.artifact.isolation.enabled": "false",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.ui.explainMode": "simple",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("spark")),
    }
    session = sql.SparkSession.builder.master("local[1]").config(map=settings)
    with session.getOrCreate() as running:
        yield running


@pytest.fixture
def usual_spark(spark):
    """Spark as a user has it, which compiles its queries and adapts its plans."""
    for name in FOR_SMALL_TABLES:
        spark.conf.unset(name)
    yield spark
    for name, value in FOR_SMALL_TABLES.items():
        spark.conf.set(name, value)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _no_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    return _no_skip_in_ci((yield))


def _no_skip_in_ci(report):
    """With MRD_NO_SKIPS set, as in CI, a missing browser or Spark is a failure."""
    if report.skipped and os.environ.get("MRD_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped here: {report.longrepr}"
    return report
