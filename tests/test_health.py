"""A broken experiment is noticed, once, in every engine. A sound one is left alone."""

import warnings

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import released
from orders import BUYERS, DAYS, SELLERS, orders
from printouts import unfolded
from ways import ENGINES, SPARK, VERBS, Way

import mrd

pytestmark = pytest.mark.filterwarnings("ignore::mrd.InferenceWarning")

SCALES = "additive", "proportional"
ORDERS = orders()
FEW = orders(1, 3_000)


@pytest.fixture(params=[*ENGINES, "csv", "parquet", SPARK])
def way(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    spark = request.getfixturevalue("spark") if request.param == "spark" else None
    return Way(request.param, spark)


def analyze(log, market=ORDERS, **options):
    return mrd.analyze(log, *market.rosters, outcome="sales", **options)


def kinds(result):
    return [caution.kind for caution in result.warnings]


def failed(effects):
    return [name for name, check in effects.health.items() if check["passed"] is False]


def said(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("scale", SCALES)
def test_a_sound_experiment_passes_every_check(scale):
    effects = analyze(
        ORDERS.log(lift=0.3), before=ORDERS.before(), scale=scale, buyer_shares=0.5
    )
    assert [check["passed"] for check in effects.health.values()] == [True] * 5
    assert not effects.warnings and "Checks passed: arm sizes, rows" in said(effects)


def test_a_check_that_cannot_run_neither_passes_nor_fails():
    health = analyze(ORDERS.log()).health
    assert [n for n, check in health.items() if check["passed"] is not None] == ["rows"]
    assert released.estimate().health == {}


@pytest.mark.parametrize("verb", VERBS)
def test_an_earlier_period_that_holds_the_whole_log(way, verb):
    log, whole = FEW.log(lift=0.3), FEW.before(DAYS, lift=0.3)
    found = way.run(verb, log, *FEW.rosters, before=whole)
    assert "The earlier period may hold" in found.said
    assert "overlap" in found.records[0]["warning_kinds"]


@pytest.mark.parametrize("verb", [mrd.plan, mrd.replay])
@pytest.mark.parametrize("cap", [None, 30])
def test_a_history_is_troubled_only_by_a_real_overlap(verb, cap):
    def run(before):
        options = {"outcome": "sales", "cap": cap} | VERBS[verb.__name__]
        return kinds(verb(FEW.log(), before=before, **options))

    assert "overlap" in run(FEW.before(DAYS)) and "overlap" not in run(FEW.before())


def by_pair(log):
    totals = log.group_by(["buyer", "seller"]).aggregate([("sales", "sum")])
    return totals.rename_columns(["buyer", "seller", "sales"])


def with_refunds(log):
    signs = np.where(np.round(100 * log["sales"].to_numpy()) % 7 == 0, -1, 1)
    return log.set_column(2, "sales", pc.multiply(log["sales"], signs))


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("form", [lambda log: log, by_pair, with_refunds])
@pytest.mark.parametrize("first", [-DAYS, 0])
def test_an_overlap_gets_one_warning_in_any_form_of_log(first, form, scale):
    log, whole = ORDERS.log(lift=0.3), ORDERS.log(first, lift=0.3)
    whole = whole.take(np.arange(len(whole))[::-1])  # Sums then differ by rounding.
    effects = analyze(form(log), before=form(whole), scale=scale)
    assert "no_overlap" in failed(effects)
    assert kinds(effects).count("overlap") == 1 and "imbalance" not in kinds(effects)
    assert not failed(analyze(form(log), before=form(ORDERS.before()), scale=scale))


@pytest.mark.parametrize("refund", [False, True])
def test_more_rows_for_every_pair_are_no_overlap_unless_one_is_a_refund(refund):
    log = by_pair(ORDERS.log())
    # A daily table has more rows for a longer period, whatever its totals.
    factors = (1, -0.5) if refund else (0.25, 0.25)
    parts = [log.set_column(2, "sales", pc.multiply(log["sales"], f)) for f in factors]
    effects = analyze(log, before=pa.concat_tables(parts))
    assert effects.health["no_overlap"]["passed"] is not refund


def test_a_few_pairs_are_no_evidence_of_an_overlap():
    def passed(pairs):
        log = by_pair(ORDERS.log()).slice(0, pairs)
        return analyze(log, before=log).health["no_overlap"]["passed"]

    assert passed(9) is None and passed(10) is False


@pytest.mark.parametrize("scale", SCALES)
def test_a_partial_overlap_shows_as_an_effect_on_the_covariate(scale):
    half = ORDERS.before(DAYS // 2, lift=3)
    effects = analyze(ORDERS.log(lift=3), before=half, scale=scale, contrasts="cc")
    assert failed(effects) == ["balance"] and kinds(effects) == ["imbalance"]


@pytest.mark.parametrize("scale", SCALES)
def test_the_balance_is_the_default_analysis_of_the_covariate(scale):
    options = {"scale": scale, "variance": "young", "alternative": "less"}
    effects = analyze(ORDERS.log(), before=ORDERS.before(), **options)
    alone = analyze(ORDERS.before())
    tests = effects.health["balance"]["tests"]
    assert [test["contrast"] for test in tests] == list(alone)
    for test in tests:
        own = alone[test["contrast"]]
        assert test["estimate"] == pytest.approx(own.estimate)
        assert test["pvalue"] == pytest.approx(own.pvalue)
        assert f"{test['contrast']} p = {own.pvalue:.2g}" in unfolded(effects)


def test_the_four_tests_of_balance_share_their_level():
    verdicts = set()
    for lift in np.linspace(0.5, 2.5, 11):
        before = ORDERS.before(DAYS // 2, lift=lift)
        check = analyze(ORDERS.log(), before=before).health["balance"]
        least = min(test["pvalue"] for test in check["tests"])
        assert check["passed"] == (least >= 0.001)
        verdicts.add((least < 0.001, least < 0.004))
    assert len(verdicts) == 3


def test_a_covariate_column_that_the_treatment_moved_is_noticed_in_any_grid():
    log = released.log()
    buyer_arm, _ = released.arms(released.GRID)
    log["x"] += 900 * (buyer_arm[log.buyer] == 2)
    rosters = [
        pa.table({"id": range(len(a)), "arm": a}) for a in released.arms(released.GRID)
    ]
    options = {"buyer_labels": range(3), "contrasts": {"c": np.eye(3, 2)}}
    effects = mrd.analyze(log, *rosters, outcome="y", covariate="x", **options)
    assert failed(effects) == ["balance"] and "in type [2, " in effects.warnings[0]


@pytest.mark.parametrize("scale", SCALES)
def test_rows_missing_by_arm_or_type(way, scale):
    def run(log, before):
        return way.run("analyze", log, *FEW.rosters, before=before, scale=scale)

    found = run(FEW.log(), FEW.before(keep=FEW.types >= 2))
    assert "No buyer in the arm 'control' has a row in the earlier period" in found.said
    assert found.records[0]["check_earlier_rows"] is False
    found = run(FEW.log(keep=FEW.types != 3), FEW.before())
    assert "No pair in tr has a row, so" in found.said
    assert found.records[0]["check_rows"] is False


def test_one_gap_in_the_log_gets_one_warning():
    effects = analyze(ORDERS.log(), before=ORDERS.before(keep=ORDERS.types % 2 == 0))
    assert kinds(effects) == ["type with no earlier rows"]
    assert effects.health["earlier_rows"]["empty_types"] == [(0, 1), (1, 1)]
    effects = analyze(ORDERS.log(keep=ORDERS.types == 3), contrasts="ate")
    assert kinds(effects) == ["arm with no rows"]
    assert "'control' and no seller in the arm 'control' has" in effects.warnings[0]


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize("scale", SCALES)
def test_newcomers_are_not_adjusted(way, verb, scale):
    others = FEW.before()
    others = others.set_column(0, "buyer", pc.add(others["buyer"], BUYERS))
    found = way.run(verb, FEW.log(), *FEW.rosters, before=others, scale=scale)
    plain = Way("arrow").run(verb, FEW.log(), *FEW.rosters, scale=scale)
    key = {"analyze": "ci_low", "plan": "detectable", "replay": "width"}[verb]
    assert [r[key] for r in found.records] == pytest.approx(
        [r[key] for r in plain.records]
    )
    assert "nothing is adjusted" in found.records[0]["caveats"]
    assert found.records[0]["before_dropped_rows"] == len(others)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(
    "metric", [{}, {"coefficient": 1}, {"denominator": "orders"}], ids=str
)
def test_an_earlier_period_that_was_filtered_to_nothing(metric, scale, engine):
    nothing = Way(engine).native(FEW.before(keep=False))
    found = analyze(FEW.log(), FEW, before=nothing, scale=scale, **metric)
    plain = analyze(FEW.log(), FEW, scale=scale, denominator=metric.get("denominator"))
    assert found["ate"].ci_low == pytest.approx(plain["ate"].ci_low)
    assert "nothing is adjusted" in said(found) and "Adjusted for" not in said(found)
    assert kinds(found) == kinds(plain)


@pytest.mark.parametrize(("missing", "name"), [(3, "tr"), (1, "is")])
def test_a_type_with_no_past_is_blamed_on_the_covariate(missing, name):
    before = ORDERS.before(keep=ORDERS.types != missing)
    effects = analyze(ORDERS.log(), before=before, scale="proportional", coefficient=1)
    assert f"the earlier 'sales' has no positive mean in {name}" in effects.warnings[1]
    assert "needs a positive mean in each type" not in said(effects)


@pytest.mark.parametrize("verb", VERBS)
def test_a_cap_on_a_ratio(way, verb):
    found = way.run(verb, FEW.log(), *FEW.rosters, denominator="orders", cap=90)
    assert "but not 'orders'" in found.said


def test_a_cap_that_lowers_nothing_is_no_trouble():
    assert not analyze(ORDERS.log(), denominator="orders", cap=1e9).warnings
    assert kinds(analyze(ORDERS.log(), denominator="orders", cap=90)) == [
        "capped ratio"
    ]


def with_a_giant(**options):
    market = orders(2, 5_000)
    market.buyer_arm = (np.arange(BUYERS) < 40) * 1
    market.size[market.i == np.bincount(market.i).argmax()] *= 300
    return analyze(market.log(), market, **options)


def test_a_giant_gets_one_warning_and_no_cap_is_advised_for_a_ratio():
    effects = with_a_giant()
    (warning,) = (caution for caution in effects.warnings if "buyer" in caution[:16])
    assert warning.kind == "dominant unit" and "cap" in warning
    of_ratio = with_a_giant(denominator="orders").warnings
    assert of_ratio and not any(" cap" in caution for caution in of_ratio)


def unevenly_split():
    market = orders(3, 5_000)
    market.buyer_arm = (np.arange(BUYERS) < 20) * 1
    market.seller_arm = (np.arange(SELLERS) < 4) * 1
    return market


@pytest.mark.parametrize("adjusted", [False, True])
def test_skew_advises_adjusting_unless_that_was_done(adjusted):
    market = unevenly_split()
    before = market.before() if adjusted else None
    effects = analyze(market.log(), market, before=before)
    advice = next(caution for caution in effects.warnings if caution.kind == "skew")
    assert ("adjust for the past" in advice) != adjusted


def test_skew_gets_one_warning_a_side_whatever_its_scores():
    market = unevenly_split()
    effects = analyze(market.log(), market, before=market.before())
    starts = [caution.split(" for ")[0] for caution in effects.warnings]
    assert "Skewed buyers" in starts and len(starts) == len(set(starts))


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("denominator", [None, "orders"])
def test_each_estimate_is_the_contrast_of_its_adjusted_means(denominator, scale):
    options = {"before": ORDERS.before(), "denominator": denominator, "scale": scale}
    effects = analyze(ORDERS.log(lift=0.1), **options)
    for record in effects.to_dicts():
        means = [record[f"adjusted_mean_{name}"] for name in ("cc", "is", "ib", "tr")]
        weighted = effects.contrasts[record["contrast"]].ravel() * means
        assert weighted.sum() == pytest.approx(record["estimate"])
    cc = effects.to_dicts()[0]["adjusted_mean_cc"]
    assert f"Type means as adjusted for ate: cc {cc:.4g};" in unfolded(effects)


def test_a_failed_check_is_raised_as_a_warning():
    with warnings.catch_warnings(action="error"), pytest.raises(mrd.InferenceWarning):
        analyze(ORDERS.log(), before=ORDERS.before(DAYS))
