"""`estimate`: known answers, degenerate data, bad input, and how results read."""

import numpy as np
import pytest
from scipy import stats

import mrd

pytestmark = pytest.mark.filterwarnings("ignore::mrd.InferenceWarning")

BASE = np.array([[1, 2, 0, 3], [0, 5, 1, 0], [2, 0, 6, 4], [0, 2, 9, 1]])
ARMS = [0, 0, 1, 1]
VARIANCES = {
    "cluster": [5.5, 0.375, 2, 7],
    "neyman": [7.125, 0.375, 2, 12.25],
    "guarded": [8.5, 1.125, 2.5, 12.25],
    "young": [7.125, 1.5, 2, 13.25],
}


def has_no_interval(effect):
    return np.isnan(
        [effect.std_error, effect.ci_low, effect.ci_high, effect.pvalue]
    ).all()


def market(treated=20, seed=0):
    y = 10 + np.random.default_rng(seed).normal(size=(40, 40))
    return y, np.arange(40) < treated, np.arange(40) < 20


@pytest.mark.parametrize("shift", [0, 10**9])
@pytest.mark.parametrize("method", VARIANCES)
def test_base_table(method, shift):
    effects = mrd.estimate(BASE + shift, ARMS, ARMS, variance=method)
    assert [e.estimate for e in effects.values()] == [3, -1, -1, 5]
    assert [e.raw_variance for e in effects.values()] == pytest.approx(
        VARIANCES[method]
    )


def test_result_shows_units_method_degrees_of_freedom_and_warnings():
    with pytest.warns(mrd.InferenceWarning, match="Few units") as caught:
        effects = mrd.estimate(BASE, ARMS, ARMS)
    assert caught[0].filename == __file__
    assert effects.warnings == tuple(str(w.message) for w in caught)
    for shown in (repr(effects), effects._repr_html_()):
        for part in ("2 control, 2 treated", "guarded", "1.73", "tr 5", "Few units"):
            assert part in shown


@pytest.mark.parametrize("method", VARIANCES)
def test_no_interval_when_row_and_column_terms_vanish(method):
    with pytest.warns(mrd.InferenceWarning, match="every row and column term"):
        ate = mrd.estimate(np.diag([1, 1, 3, 3]), ARMS, ARMS, variance=method)["ate"]
    assert ate.estimate == 1
    assert has_no_interval(ate)


@pytest.mark.parametrize("method", VARIANCES)
@pytest.mark.parametrize("repeats", [1, 3, 77])
def test_no_interval_when_the_variance_is_rounding_error(method, repeats):
    arms = np.repeat(ARMS, repeats)
    y = np.where(np.outer(arms, arms), 0.3, 0.1)
    y[-1, -1] = 0.1 + 0.2
    with pytest.warns(mrd.InferenceWarning, match="rounding error"):
        effects = mrd.estimate(y, arms, arms, variance=method)
    assert all(map(has_no_interval, effects.values()))


def test_young_never_gives_an_interval_of_no_width():
    y = np.tile([[1, 0], [0, 1.1]], (2, 2))
    with pytest.warns(mrd.InferenceWarning, match="zero or negative"):
        ate = mrd.estimate(y, ARMS, ARMS, variance="young")["ate"]
    assert ate.raw_variance < 0
    assert has_no_interval(ate)


def test_an_arm_of_one_unit_costs_only_the_intervals_that_need_it():
    with pytest.warns(
        mrd.InferenceWarning, match=r"buyer arm 1 \(treated\) has only one"
    ):
        effects = mrd.estimate(BASE, [0, 0, 0, 1], ARMS)
    assert [has_no_interval(e) for e in effects.values()] == [True, True, False, True]
    assert np.isfinite([e.estimate for e in effects.values()]).all()
    assert effects["seller_spillover"].estimate == pytest.approx(2 / 3)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("sellers", [1, 5])
def test_one_sided_randomization_is_welchs_test(alternative, sellers):
    y = np.random.default_rng(0).exponential(size=(25, sellers))
    arm, one = np.arange(25) < 11, np.zeros(sellers)
    welch = stats.ttest_ind(
        y[arm].mean(1), y[~arm].mean(1), equal_var=False, alternative=alternative
    )
    options = {"variance": "neyman", "alternative": alternative}
    for effects in (
        mrd.estimate(
            y, arm, one, shape=(2, 1), contrasts={"d": [[-1], [1]]}, **options
        ),
        mrd.estimate(
            y.T, one, arm, shape=(1, 2), contrasts={"d": [[-1, 1]]}, **options
        ),
    ):
        d = effects["d"]
        assert (d.pvalue, d.df) == pytest.approx((welch.pvalue, welch.df))
        assert (d.ci_low, d.ci_high) == pytest.approx(welch.confidence_interval())


def test_young_uses_normal_quantiles():
    ate = mrd.estimate(BASE, ARMS, ARMS, variance="young")["ate"]
    assert (ate.ci_low, ate.ci_high) == pytest.approx(
        stats.norm.interval(0.95, 3, 7.125**0.5)
    )
    assert ate.pvalue == pytest.approx(2 * stats.norm.sf(3 / 7.125**0.5))


def test_lift_is_the_delta_method():
    lift = mrd.estimate(BASE, ARMS, ARMS)["ate"].relative
    gradient = {"g": [[-5 / 2**2, 0], [0, 1 / 2]]}  # of tr / cc, at tr = 5 and cc = 2
    linear = mrd.estimate(BASE, ARMS, ARMS, contrasts=gradient)["g"]
    assert (lift.estimate, lift.std_error) == pytest.approx((1.5, linear.std_error))
    assert np.isnan(mrd.estimate(BASE - 2, ARMS, ARMS)["ate"].relative.estimate)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int16, np.float32, object])
def test_any_numeric_type_gives_the_float_answer(dtype):
    y = (20 * BASE).astype(dtype)
    kept = y.copy()
    found = mrd.estimate(y, np.array(ARMS, bool), np.array(ARMS, float))
    np.testing.assert_equal(
        found.to_dicts(), mrd.estimate(y.astype(float), ARMS, ARMS).to_dicts()
    )
    assert (y == kept).all()


def test_a_well_behaved_experiment_raises_no_warning():
    assert mrd.estimate(*market()).warnings == ()


def test_skew_warns_only_for_unequal_arms_that_a_contrast_compares():
    y, small, even = market(treated=10)
    y[[15, 25, 35]] += 30
    (message,) = mrd.estimate(y, small, even).warnings
    assert message.startswith("Skewed buyers for ate, buyer_spillover, direct:")
    d = y.mean(axis=1) - np.where(small, y[small].mean(), y[~small].mean())
    assert f"{abs(sum(d**3)) / sum(d**2) ** 1.5 * 20 / 300**0.5:.2f}" in message
    assert mrd.estimate(y, even, even).warnings == ()


@pytest.mark.parametrize("column", [3, 31])
def test_a_dominant_unit_is_named(column):
    y, buyers, sellers = market()
    y[:, column] += 50
    (message,) = mrd.estimate(y, buyers, sellers).warnings
    assert message.startswith("One seller dominates")
    assert f"column {column} " in message


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": BASE.ravel()}, "two dimensions"),
        ({"y": BASE[:3]}, "one code for each of the 3 buyers"),
        ({"y": np.where(BASE == 9, np.nan, BASE)}, r"1 place.*\(3, 2\)"),
        ({"y": np.where(BASE == 0, np.inf, BASE)}, "NaN or infinite in 5"),
        ({"y": np.ma.masked_equal(BASE, 9)}, "masked"),
        ({"y": BASE.astype(str)}, "real numbers"),
        ({"y": BASE * 1j}, "real numbers"),
        ({"y": BASE * 1e200}, "too large"),
        ({"y": [[1, 2], [3]]}, "rectangular"),
        ({"buyer_arm": [0, 0, 0, 0]}, "buyer arm 1 is empty"),
        ({"seller_arm": [0, 1, 2, 1]}, "code 2"),
        ({"seller_arm": [0, 1, -1, 1]}, "code -1"),
        ({"seller_arm": [0, 1, 0.5, 1]}, "code 0.5"),
        ({"contrasts": ["total"]}, "Unknown contrast 'total'"),
        ({"contrasts": []}, "list of names"),
        ({"contrasts": [[1, 0], [0, 1]]}, "dict"),
        ({"contrasts": {"c": [1, 0, 0, 1]}}, r"shape \(2, 2\)"),
        ({"contrasts": {"c": np.zeros((2, 2))}}, "all zero"),
        ({"shape": (2, 1), "seller_arm": [0] * 4}, "simple 2x2 design alone"),
        ({"shape": 2}, "shape must be"),
        ({"variance": "robust"}, "variance must be one of"),
        ({"confidence_level": 95}, "between 0 and 1"),
        ({"alternative": "larger"}, "alternative must be one of"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        mrd.estimate(**{"y": BASE, "buyer_arm": ARMS, "seller_arm": ARMS} | change)


def test_records_are_unrounded_and_a_missing_contrast_is_explained():
    effects = mrd.estimate(*market(), contrasts=["ate", "cc"])
    frame = effects.to_pandas().set_index("contrast")
    assert frame.loc["ate", "ci_low"] == effects["ate"].ci_low
    assert frame.loc["ate", "relative_estimate"] == effects["ate"].relative.estimate
    with pytest.raises(KeyError, match="holds ate, cc"):
        effects["direct"]


def test_a_users_label_stays_text():
    label = "<b>$\\bad{$\x1b"
    effects = mrd.estimate(BASE, ARMS, ARMS, contrasts={label: "ate"})
    assert "<b>" not in effects._repr_html_()
    assert "\x1b" not in repr(effects)
    effects = mrd.estimate(BASE, ARMS, ARMS, contrasts={label[:-1]: "ate"})
    effects.plot().figure.canvas.draw()


def test_plot_draws_each_interval():
    effects = mrd.estimate(*market())
    drawn = [tuple(line.get_xdata()) for line in effects.plot().lines]
    assert all((e.ci_low, e.ci_high) in drawn for e in effects.values())
    one_sided = mrd.estimate(BASE, [0, 0, 0, 1], ARMS, alternative="less").plot()
    assert [line.get_marker() for line in one_sided.lines].count("<") == 1
    assert [text.get_text() for text in one_sided.texts] == ["no interval"] * 3
