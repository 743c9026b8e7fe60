"""The interval study's markets stand alone, and its shortcuts change no result."""

import numpy as np
import pytest

import mrd
from bookkit.build import runs
from bookkit.studies import intervals, markets

KINDS = [(10, 0.2, 0, 1), (40, 0.05, 1.5, 0.1), (40, 0.5, 1.5, 1), (30, 0.1, 0.75, 1)]
LIBRARY = ["guarded", "neyman", "cluster", "young"]
SCALES = ["additive", "proportional"]


def test_a_market_depends_on_each_of_its_fields_and_not_on_their_types():
    market = markets.Market(20, 0.5, 1, 1)
    same = markets.Market(np.int64(20), 0.5, 1.0, np.float64(1), seed=0)
    assert np.array_equal(market.table, same.table)
    assert market.draw_seed == same.draw_seed
    for fields in [(20, 0.2, 1, 1), (20, 0.5, 1, 1, 1), (20, 0.5, 1, 0.9999999)]:
        other = markets.Market(*fields)
        assert not np.isclose(market.table, other.table).any()
        assert market.draw_seed != other.draw_seed


def test_a_market_scores_the_same_in_a_grid_and_alone():
    grid = {"sizes": [10, 20], "splits": [0.5, 0.2], "tails": [0, 1.5]}
    grid["sweep_splits"] = []
    records = runs.get(
        "intervals", grid | {"densities": [1], "flights_splits": [], "draws": 50}
    )["records"]
    market = markets.Market(20, 0.2, 1.5, 1)
    alone = mrd.simulate(market.population("large"), draws=50, rng=market.draw_seed)
    labels = {"size": 20, "split": 0.2, "tail": 1.5, "planted": "large"}
    labels["method"] = "guarded"
    found = [record for record in records if labels.items() <= record.items()]
    for record, own in zip(found, alone.to_dicts(), strict=True):
        ideal = 2 * 1.96 * market.population("large").variance(own["contrast"]) ** 0.5
        assert record["coverage"] == own["coverage"]
        assert record["width"] == pytest.approx(own["width"] / ideal)


def test_the_planted_effects_are_as_the_chapter_says():
    table = np.ones((10, 100))
    ate = {e: markets.plant(table, 0.5, e).effect("ate") for e in markets.GAINS}
    assert ate == pytest.approx(
        {"none": 0, "modest": 0.1, "large": 2, "varied": 2, "concentrated": 9 / 20}
    )
    assert markets.plant(table, 0.5, "large").effect("buyer_spillover") == 0.5


@pytest.mark.parametrize(
    ("kind", "effect", "message"),
    [
        ((3, 0.5, 0, 1), "none", "size must be"),
        ((10, 50, 0, 1), "none", "split must lie"),
        ((10, 0.1, 0, 1), "none", "fewer than two units"),
        ((10, 0.5, -1, 1), "none", "tail must be"),
        ((10, 0.5, 0, 0.01), "none", "two active pairs"),
        ((10, 0.5, 0, 1), "huge", "must be one of 'none'"),
    ],
)
def test_a_bad_market_is_refused(kind, effect, message):
    with pytest.raises(ValueError, match=message):
        markets.Market(*kind).population(effect)


@pytest.mark.parametrize("kind", KINDS)
def test_the_batched_regressions_are_those_of_statsmodels(kind):
    population = markets.Market(*kind).population("concentrated")
    for seed in range(3):
        drawn = population.design.draw(seed)
        y = population.observe(drawn)
        intervals.assert_matches_statsmodels(y, drawn, intervals.RIVALS)


@pytest.mark.filterwarnings("ignore::mrd.InferenceWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_shared_draws_give_the_intervals_and_warnings_of_estimate(kind, monkeypatch):
    monkeypatch.setattr(intervals, "BATCH_UNITS", 8 * kind[0])  # Several batches.
    populations = [markets.Market(*kind).population(e) for e in markets.GAINS]
    together = intervals.rerun_together(populations, LIBRARY + SCALES, draws=10, rng=3)
    for population, found in zip(populations, together, strict=True):
        for method in LIBRARY:
            alone = mrd.simulate(population, draws=10, rng=3, variance=method)
            for name, run in found.items():
                high = run["estimate"] + run[method]
                np.testing.assert_allclose(high, alone[name].ci_high, atol=1e-9)
        for scale in SCALES:
            alone = mrd.simulate(population, draws=10, rng=3, scale=scale)
            for name, e in alone.items():
                ends = [e.ci_low, e.ci_high, e.relative.ci_low, e.relative.ci_high]
                np.testing.assert_allclose(found[name][scale].T, ends, rtol=1e-6)
        drawn = population.design.draw(3)
        y = population.observe(drawn)
        for name, run in found.items():
            one = mrd.estimate(y, drawn.buyer_arm, drawn.seller_arm, contrasts=[name])
            uneven = any(w.startswith(("Skewed", "One")) for w in one.warnings)
            assert uneven == run["warned"][0]
            high = run["estimate"][0] + run["guarded"][0]
            np.testing.assert_allclose(high, one[name].ci_high, atol=1e-9)
