"""A log read once and then cut gives what single calls on filtered tables do."""

from datetime import UTC, date, datetime, timedelta, timezone
from functools import cache
from zoneinfo import ZoneInfo

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from ways import ENGINES, SPARK, Way

import mrd
from mrd._declaration import declare
from mrd._inference._analysis import analyze_margins
from mrd._inference._resampling import Resampler
from mrd._inference._segments import one_over_another
from mrd._output._results import report_experiment
from mrd._study import Dates, EmptyCut, Periods, open_survey

pytestmark = pytest.mark.filterwarnings("ignore::mrd.InferenceWarning")

FIRST_DAY = date(2013, 1, 1)
BEFORE = date(2013, 1, 10), date(2013, 2, 1)
START, ENDS = date(2013, 2, 3), [date(2013, 2, 20), date(2013, 3, 10)]
PERIODS = Periods("day", BEFORE, START, ENDS)
METRICS = {
    "plain": {"outcome": "sales"},
    "capped": {"outcome": "sales", "cap": 9, "before": True, "per": "buyer"},
    "ratio": {"outcome": "sales", "denominator": "items", "before": True},
    "column": {"outcome": "items", "covariate": "sales", "scale": "proportional"},
    "flag": {"outcome": "paid"},
}
SEGMENTS = ["tier", "region", "city"]
NO_SHARES = {"buyer": np.nan, "seller": np.nan}


@cache
def market():
    """A log, with rows before, between and after the periods and on no roster."""
    rng = np.random.default_rng(0)
    buyers = pd.DataFrame({"buyer": range(90), "arm": rng.permutation(90) % 2})
    buyers["tier"] = rng.choice(["gold", "basic", None], 90)
    buyers["region"] = rng.choice([10, 9], 90)
    sellers = pd.DataFrame({"seller": [f"s{n}" for n in range(40)], "arm": [0, 1] * 20})
    sellers["city"] = rng.choice(["Oslo", "Bergen"], 40)
    i, j = (rng.integers(n, size=6000) for n in (94, 43))
    log = pd.DataFrame({"buyer": i, "seller": [f"s{n}" for n in j]})
    log["sales"] = rng.exponential(1 + i % 7 + j % 5) * (rng.random(6000) < 0.9)
    log["items"] = rng.integers(1, 4, 6000)
    log["paid"] = rng.random(6000) < 0.5
    log["day"] = [FIRST_DAY + timedelta(int(n)) for n in rng.integers(80, size=6000)]
    return log[(i != 3) & (j != 5)], buyers, sellers


def declared(metrics=METRICS, **shared):
    shared = {"unlisted": "drop"} | shared
    return {name: declare(**options, **shared) for name, options in metrics.items()}


def opened(log=None, buyers=None, sellers=None, metrics=METRICS, **options):
    given = zip((log, buyers, sellers), market(), strict=True)
    tables = [usual if table is None else table for table, usual in given]
    options = {"segments": SEGMENTS, "periods": PERIODS} | options
    return open_survey(declared(metrics), *tables, **options)


def effects(study):
    metric, options = study.declaration.metric, study.declaration.options
    weights = study.declaration.weights(study.arms)
    analysis = analyze_margins(study.columns, weights, options, metric)
    resampler = Resampler(weights, metric, options, study.arms, 0)
    if resampler.tests:
        analysis = resampler.one(analysis, study.observed())
    return report_experiment(analysis, study, NO_SHARES, labelled=False)


def single(options, segment, look, verb=mrd.analyze, **more):
    """The single call, on tables that pandas has filtered."""
    log, *rosters = market()
    for n, side in enumerate(["buyer", "seller"]):
        if segment is not None and segment[0] in rosters[n]:
            labels = rosters[n][segment[0]].fillna("(missing)").astype(str)
            rosters[n] = rosters[n][labels == segment[1]]
            log = log[log[side].isin(rosters[n][side])]
    if options.get("before"):
        options = options | {"before": log[log.day.between(*BEFORE, inclusive="left")]}
    log = log[log.day.between(START, ENDS[look], inclusive="left")]
    return verb(log, *rosters, unlisted="drop", **options, **more)


def assert_same(found, expected):
    for ours, theirs in zip(found.to_dicts(), expected.to_dicts(), strict=True):
        assert_close(ours, theirs)
    # Periods that are cut from one log cannot overlap, so that count is not taken.
    assert_close(expected.read | found.read, expected.read)
    assert expected.read.keys() - found.read.keys() <= {"pairs_above_before"}
    assert [w.kind for w in found.warnings] == [w.kind for w in expected.warnings]


def assert_close(ours, theirs):
    assert ours.keys() == theirs.keys()
    for key, value in theirs.items():
        if np.array(value).dtype == float:
            np.testing.assert_allclose(ours[key], value, 1e-7, 1e-12, err_msg=key)
        else:
            assert ours[key] == value, key


@cache
def expected(metric, segment, look):
    return single(METRICS[metric], segment, look)


def way_of(engine, request):
    return Way(engine, request.getfixturevalue("spark") if engine == "spark" else None)


@pytest.mark.parametrize("engine", [*ENGINES, SPARK])
def test_each_cut_is_the_single_call_on_filtered_tables(engine, request):
    way = way_of(engine, request)
    tables = (pa.Table.from_pandas(t, preserve_index=False) for t in market())
    survey = opened(*map(way.native, tables))
    assert survey.segments == {
        "tier": ("buyer", ("basic", "gold", "(missing)")),
        "region": ("buyer", ("9", "10")),
        "city": ("seller", ("Bergen", "Oslo")),
    }
    for segment in None, ("tier", "(missing)"), ("region", "9"), ("city", "Oslo"):
        for metric in METRICS:
            for look in 0, 1:
                found = effects(survey.cut(metric, segment, look))
                assert_same(found, expected(metric, segment, look))
    day = market()[0].day
    used = day.between(*BEFORE, "left") | day.between(START, ENDS[-1], "left")
    assert survey.dates == Dates(day.max(), (~used).sum(), False, day[used].max())


def test_the_fixture_exercises_every_count():
    read = expected("capped", ("city", "Oslo"), 0).read
    counted = "dropped_rows", "capped_pairs", "before_dropped_buyers"
    assert all(read[name] for name in counted) and any(read["inactive_buyers"])


@pytest.mark.parametrize("segment", [None, ("tier", "gold"), ("city", "Oslo")])
def test_a_cut_can_be_resampled(segment):
    options = METRICS["capped"] | {"interval": "randomization", "n_resamples": 99}
    survey = opened(metrics={"plain": METRICS["plain"], "tested": options})
    found = effects(survey.cut("tested", segment, 0))
    assert_same(found, single(options, segment, 0, rng=0))
    with pytest.raises(ValueError, match="did not keep"):
        survey.cut("plain").observed()


def test_an_earlier_table_serves_several_metrics_too():
    log = market()[0]
    before = log[log.day.between(*BEFORE, "left")].drop(columns="paid")
    during = log[log.day.between(START, ENDS[-1], "left")]
    survey = opened(during, before=before, periods=None)
    assert survey.dates is None
    for metric in METRICS:
        found = effects(survey.cut(metric, ("tier", "gold")))
        assert_same(found, single(METRICS[metric], ("tier", "gold"), 1))


def test_a_history_has_the_units_of_its_own_period_and_uncapped_pairs():
    log = market()[0].copy()
    log.loc[log.day < START, "buyer"] += 50
    survey = open_survey(declared(), log, None, None, periods=PERIODS, is_history=True)
    during = log[log.day.between(START, ENDS[-1], "left")]
    assert survey.rosters[0].ids.to_pylist() == sorted(set(during.buyer))
    pairs = survey.cut("capped").active_pairs(10_000)
    assert pairs.totals["sales"].sum() == pytest.approx(during.sales.sum())
    assert pairs.read["rows"] == len(during)
    assert pairs.read["before_dropped_buyers"] == 50


def listed_rows():
    log, buyers, sellers = market()
    log = log[log.buyer.isin(buyers.buyer) & log.seller.isin(sellers.seller)]
    return pa.Table.from_pandas(log, preserve_index=False)


def use_every_way(log):
    survey = opened(log)
    for metric in METRICS:
        effects(survey.cut(metric, ("tier", "gold"), 0))
        effects(survey.cut(metric))
        survey.side_by_side(metric, ("city", "Oslo"))
    assert survey.dates


class Meter:
    """A function for an engine to call on a column, which counts its rows."""

    rows = 0

    def count(self, values):
        self.rows += len(values)
        return values


def test_duckdb_reads_a_typed_log_once():
    meter = Meter()
    with duckdb.connect() as engine:
        engine.create_function(
            "count_", meter.count, ["double"], "double", type="arrow", side_effects=True
        )
        engine.register("log", listed_rows())
        use_every_way(engine.sql("select * replace (count_(sales) as sales) from log"))
        assert not engine.sql("from duckdb_tables()").fetchall()
    assert meter.rows == len(listed_rows())


def test_polars_reads_a_typed_log_once():
    meter, log = Meter(), pl.from_arrow(listed_rows()).lazy()
    use_every_way(
        log.with_columns(pl.col("sales").map_batches(meter.count, pl.Float64))
    )
    assert meter.rows == len(listed_rows())


@pytest.mark.xdist_group("spark")
def test_spark_reads_a_typed_log_once(usual_spark):
    log = usual_spark.createDataFrame(listed_rows())
    rows = usual_spark.sparkContext.accumulator(0)

    def count(batches):
        for batch in batches:
            rows.add(len(batch))
            yield batch

    use_every_way(log.mapInArrow(count, log.schema))
    assert rows.value == len(listed_rows())


def test_a_small_segment_loses_no_digits_to_a_large_one():
    log, buyers, sellers = market()
    gold = buyers[buyers.tier == "gold"]
    log = log.assign(sales=log.sales * np.where(log.buyer.isin(gold.buyer), 1, 1e12))
    found = effects(opened(log).cut("plain", ("tier", "gold")))
    assert_same(found, expected("plain", ("tier", "gold"), 1))


@pytest.mark.parametrize("metric", ["capped", "ratio"])
@pytest.mark.parametrize("column, label", [("tier", "gold"), ("city", "Oslo")])
def test_the_rest_of_a_side_is_its_other_segments_under_one_label(
    metric, column, label
):
    _, *rosters = market()
    side = "buyer" if column in rosters[0] else "seller"
    relabelled = [
        r.assign(**{column: np.where(r[column] == label, label, "rest")})
        if column in r
        else r
        for r in rosters
    ]
    two = opened(None, *relabelled)
    parts = (two.cut(metric, (column, name)).per_pair for name in (label, "rest"))
    theirs, ratio = one_over_another(*parts, side, two.declarations[metric].metric)
    ours, _ = opened().side_by_side(metric, (column, label))

    declaration = declare(outcome="sales", scale="proportional")
    weights = declaration.weights(two.cut(metric).arms)
    found, wanted = (
        analyze_margins(columns, weights, declaration.options, ratio)
        for columns in (ours, theirs)
    )
    for name in weights:
        for number in "estimate", "std_error", "df", "pvalue":
            a, b = (
                getattr(x.comparisons[name].effect, number) for x in (found, wanted)
            )
            assert a == pytest.approx(b, 1e-7)


# Segments and looks that cannot be analysed


def test_a_segment_that_lacks_an_arm_or_rows_says_so_and_spoils_no_other():
    buyers = market()[1].copy()
    buyers.loc[buyers.index[buyers.arm == 1][-3:], "tier"] = "treated only"
    idle = pd.DataFrame({"buyer": [200, 201], "arm": [0, 1], "tier": "idle"})
    survey = opened(buyers=pd.concat([buyers, idle]))
    with pytest.raises(EmptyCut, match="'treated only', the arm 'control' has 0 buyer"):
        survey.cut("plain", ("tier", "treated only"))
    with pytest.raises(EmptyCut, match="no rows"):
        effects(survey.cut("plain", ("tier", "idle")))
    with pytest.raises(EmptyCut, match="has 1 buyer"):
        survey.side_by_side("plain", ("tier", "idle"))
    columns, ratio = survey.side_by_side("plain", ("tier", "gold"))
    assert columns[ratio.denominator].positive.all()
    assert np.isfinite(effects(survey.cut("plain", ("tier", "gold")))["ate"].std_error)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_look_with_no_new_rows_repeats_the_last_and_one_with_none_is_empty(engine):
    log = market()[0]
    log = pa.Table.from_pandas(log[(log.day < START) | (log.day >= ENDS[0])])
    ends = [*ENDS, date(2014, 1, 1), date(2015, 1, 1)]
    survey = opened(
        Way(engine).native(log), periods=Periods("day", BEFORE, START, ends)
    )
    with pytest.raises(EmptyCut, match="no rows"):
        effects(survey.cut("ratio", look=0))
    rows = [effects(survey.cut("ratio", look=n)).read["rows"] for n in (1, 2, 3)]
    assert rows[0] < rows[1] == rows[2]


def test_rows_on_no_roster_stop_the_analysis_unless_they_are_in_no_look():
    log, buyers, sellers = market()
    listed = log.buyer.isin(buyers.buyer) & log.seller.isin(sellers.seller)
    during = log.day.between(START, ENDS[-1], "left")

    def first_look(rows):
        strict = declared(unlisted="raise")
        options = {"segments": SEGMENTS, "periods": PERIODS}
        survey = open_survey(strict, rows, buyers, sellers, **options)
        return effects(survey.cut("ratio", ("tier", "gold"), 0))

    with pytest.raises(ValueError, match="2013-03-10, has .* not on the roster"):
        first_look(log[listed | (log.day >= ENDS[0])])
    spoilt = log.assign(sales=log.sales.where(log.day < ENDS[-1]))
    assert first_look(spoilt[listed | ~during]).read["before_dropped_rows"]


def test_a_missing_number_in_the_earlier_period_is_refused():
    log = market()[0]
    survey = opened(log.assign(items=log["items"].where(log.day != BEFORE[0])))
    with pytest.raises(ValueError, match="until 2013-02-01, has .* 'items' is missing"):
        effects(survey.cut("plain"))


@pytest.mark.parametrize(
    "labels, found",
    [
        ([True, False], ("false", "true")),
        (["TRUE ", "False"], ("false", "true")),
        ([2.0, np.nan, 10.0], ("2", "10", "(missing)")),
        (["a", " a", "", None], ("a", "(missing)")),
        ([datetime(2013, 1, 1), None], ("2013-01-01", "(missing)")),
    ],
)
@pytest.mark.parametrize("engine", ENGINES)
def test_labels_are_the_same_text_from_every_engine(labels, found, engine):
    buyers = pa.Table.from_pandas(market()[1][["buyer", "arm"]])
    buyers = buyers.append_column("tier", pa.array((labels * 90)[:90]))
    survey = opened(buyers=Way(engine).native(buyers), segments=["tier"])
    assert survey.segments == {"tier": ("buyer", found)}


# Dates


def written(form):
    return lambda day: day.strftime(form)


def first_moment(day):
    return datetime.combine(day, datetime.min.time(), UTC)


def last_moment(day, zone=None):
    return datetime.combine(day, datetime.max.time(), zone)


def late(zone):
    """The last moment of a day in UTC, as it is in some zone."""
    return lambda day: last_moment(day, UTC).astimezone(zone)


INDIA, NEW_YORK = timezone(timedelta(hours=5.5)), ZoneInfo("America/New_York")
SPELLINGS = {
    "seconds": (lambda day: last_moment(day).replace(microsecond=0), pa.timestamp("s")),
    "nanoseconds": (last_moment, pa.timestamp("ns")),
    "date64": (lambda day: day, pa.date64()),
    "zoned type": (late(UTC), pa.timestamp("us", "Asia/Tokyo")),
    "zoned text": (lambda day: late(INDIA)(day).isoformat(), None),
    "zoned, west": (lambda day: str(first_moment(day).astimezone(NEW_YORK)), None),
    "zoned, BigQuery": (written("%Y-%m-%d 23:59:59.9 UTC"), None),
    "zoned, minutes": (written("%Y-%m-%dT23:59Z"), None),
    "iso": (written(" %Y-%m-%d"), None),
    "iso time": (written("%Y-%m-%dT23:59:59.999999999"), None),
    "slashes": (written("%Y/%m/%d 9:05"), None),
    "day first": (written("%d.%m.%Y 23:59"), None),
    "month first": (lambda d: f"{d.month}/{d.day}/{d.year} 11:59:00 PM", None),
    "short year": (written("%m/%d/%y"), None),
    "named": (written("%d-%b-%y"), None),
    "named first": (written("%B %d, %Y"), None),
    "digits": (written("%Y%m%d"), None),
    "integer": (lambda day: int(day.strftime("%Y%m%d")), None),
    "float": (lambda day: float(day.strftime("%Y%m%d")), None),
    "category": (str, pa.dictionary(pa.int8(), pa.string())),
}


def with_days(days):
    log = pa.Table.from_pandas(market()[0], preserve_index=False)
    return log.drop_columns("day").append_column("day", days)


def dated(log):
    survey = opened(log, metrics={"ratio": METRICS["ratio"]}, segments=())
    return effects(survey.cut("ratio", look=0)), survey.dates


def check_spelling(spelling, way):
    spell, kind = SPELLINGS[spelling]
    days = market()[0].day
    spelt = days.map({day: spell(day) for day in set(days)}).tolist()
    found, dates = dated(way.native(with_days(pa.array(spelt, kind))))
    assert_same(found, expected("ratio", None, 0))
    assert dates.last == days.max()
    return dates


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("engine", ["arrow", "polars", "duckdb"])
def test_dates_as_people_export_them(spelling, engine):
    assert check_spelling(spelling, Way(engine)).zoned == spelling.startswith("zoned")


def test_duckdb_cuts_in_utc_whatever_its_own_zone():
    class Abroad:
        def native(self, table):
            return engine.from_arrow(table)

    with duckdb.connect() as engine:
        engine.execute("set TimeZone = 'Asia/Tokyo'")
        check_spelling("zoned type", Abroad())


@pytest.mark.xdist_group("spark")
@pytest.mark.parametrize(
    "spelling", ["zoned type", "zoned text", "month first", "integer"]
)
def test_dates_in_spark_whatever_its_own_zone(spelling, spark):
    setting = "spark.sql.session.timeZone"
    usual = spark.conf.get(setting)
    spark.conf.set(setting, "Asia/Tokyo")
    try:
        check_spelling(spelling, Way("spark", spark))
    finally:
        spark.conf.set(setting, usual)


@pytest.mark.parametrize(
    "days, message",
    [
        (["04/02/2013", "05/02/2013"], "may be 2013-02-04 or 2013-04-02"),
        (["13/02/04", "13/02/05"], "may be 2004-02-13 or 2013-02-04"),
        (["02/13/2013", "13/02/2013"], "in more than one way"),
        (["2013-02-04", "13/02/2013"], "in more than one way"),
        (["2013-02-04T10:00Z", "2013-02-04"], "Give all their zone, or none"),
        (["2013-02-04", "2013-02-30"], "'2013-02-30', which is not a date"),
        (["2013-02-04 10:00 EST"], "which is not a date"),
        ([41309], "'41309', which is not a date"),
        ([201324], "'201324', which is not a date"),
        ([1360000000], "not a date. A count of days or seconds"),
        ([True], "must hold dates"),
        (["2013-02-04", " "], "'day' is missing"),
        ([20130204.0, np.nan], "'day' is missing"),
        ([START, None], "'day' is missing"),
        ([FIRST_DAY], "no rows. Its last 'day' is 2013-01-01"),
    ],
)
@pytest.mark.parametrize("engine", ["arrow", "polars", "duckdb"])
def test_doubtful_dates_are_refused(days, message, engine):
    rows = len(market()[0])
    with pytest.raises(ValueError, match=message):
        dated(Way(engine).native(with_days(pa.array((days * rows)[:rows]))))
