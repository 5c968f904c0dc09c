import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rmcore import InputError
from rmcore.stats.arma import Arma
from rmcore.stats.selection import block_variances, gupta_constant, shortlist


def series(means=(0, 0, 0, 0, 0), ar=0.8, rows=200, seed=0):
    noise = Arma((ar,)).simulate(np.random.default_rng(seed), len(means), rows).T
    return pd.DataFrame(noise + means, columns=list("ABCDEFG"[: len(means)]))


def quick(frame, **options):
    return shortlist(frame, **{"order": (1, 0), "resamples": 200} | options)


def test_the_subsampling_variance_is_its_definition():
    x = np.random.default_rng(0).normal(size=30)
    terms = [(x[i : i + 7].sum() / np.sqrt(7) - np.sqrt(7) * x.mean()) ** 2 for i in range(24)]
    assert block_variances(x, 7) == pytest.approx(np.mean(terms))


@pytest.mark.parametrize("df", [7, 40])
def test_guptas_rule_for_two_candidates_is_a_t_test(df):
    assert gupta_constant(2, 0.99, df) == pytest.approx(np.sqrt(2) * stats.t.ppf(0.99, df))


def test_guptas_rule_uses_the_pooled_variance():
    frame = series(ar=0, rows=20)
    result = quick(frame, rule="independent")
    assert result.std_error == pytest.approx(np.sqrt(frame.var().mean() / 20))
    assert result.critical_value == pytest.approx(gupta_constant(5, 0.95, 95))


@pytest.mark.parametrize("paired", [False, True])
def test_an_equal_candidate_is_kept_as_promised_unless_autocorrelation_is_ignored(paired):
    rules = [quick(series(seed=seed), paired=paired, seed=seed).rules for seed in range(40)]
    kept = sum(table["selected"].map(len) for table in rules) / 200
    assert 0.91 <= kept["resampling"] <= 0.99
    assert kept["independent"] < 0.65


def test_a_clear_loser_is_dropped_and_lowest_mirrors_highest():
    frame = series((5, 5, 1))
    high, low = shortlist(frame), shortlist(-frame, lowest=True)
    assert sorted(high.selected) == ["A", "B"]
    assert high.process.order == (1, 0)
    assert (low.selected, low.cutoff) == (high.selected, pytest.approx(-high.cutoff))
    assert high.cutoff == pytest.approx(frame.mean().max() - high.critical_value * high.std_error)


def test_units_and_column_order_change_nothing_and_confidence_widens():
    frame = series((0, 0.5, 1, 1.5, 2))
    base, moved = quick(frame), quick(frame.iloc[:, ::-1] * 1e4 + 1e6)
    assert moved.selected == base.selected
    assert moved.critical_value == pytest.approx(base.critical_value, rel=1e-4)
    assert quick(frame, confidence=0.99).cutoff < base.cutoff < quick(frame, confidence=0.8).cutoff


def test_a_weekday_pattern_is_removed_whatever_the_row_order():
    frame = series((0, 1, 2), rows=210).set_axis(pd.date_range("2025-01-06", periods=210))
    weekly = frame.add(20 * (frame.index.day_of_week == 4), axis=0)
    shuffled = weekly.set_axis(weekly.index.strftime("%Y-%m-%d")).sample(frac=1, random_state=0)
    result, plain = quick(shuffled), quick(frame)
    assert "weekday pattern" in result.notes[0] and not plain.notes
    assert result.std_error == pytest.approx(plain.std_error, rel=0.02)
    assert list(result.table["mean"]) == pytest.approx(sorted(weekly.mean(), reverse=True))


def test_a_shared_season_is_noticed_and_can_be_taken_out():
    frame = series((0, 0, 1), ar=0.3).add(6 * np.sin(np.arange(200) / 15), axis=0)
    apart, paired = quick(frame), quick(frame, paired=True)
    assert len(apart.selected) == 3 and any("move together" in w for w in apart.warnings)
    assert paired.selected == ["C"] and not paired.warnings


def test_unlike_noise_is_reported():
    assert not quick(series()).warnings
    assert "A swings" in quick(series().assign(A=lambda f: 6 * f["A"])).warnings[0]
    assert "Autocorrelation runs" in quick(series().assign(A=series(ar=-0.5)["A"])).warnings[0]
    assert "against each other" in quick(series().assign(A=lambda f: -f["B"])).warnings[0]
    assert any("drift" in w for w in quick(series().cumsum()).warnings)


def test_a_noisy_candidate_that_the_pooled_variance_drops_is_named():
    frame = series((0,) * 7, ar=0)
    frame = (frame - frame.mean()) * [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 10] + [3, 0, 0, 0, 0, 0, 1.8]
    result = quick(frame)
    assert result.selected == ["A"] and "G would stay in" in result.warnings[-1]


def test_unequal_lengths_are_compared_on_shared_rows():
    frame = series()
    frame.loc[:49, "B"] = frame.loc[5:, "E"] = np.nan
    result = quick(frame)
    assert result.rows == 150
    assert "E is left out" in result.notes[0] and "50 rows are left out" in result.notes[1]
    assert result.cutoff == quick(frame.loc[50:, :"D"]).cutoff


@pytest.mark.parametrize("paired", [False, True])
def test_constant_series_are_compared_by_their_means(paired):
    result = quick(series((0, 0)).assign(full=9.0), paired=paired)
    assert result.selected == ["full"] and "full never varies" in result.notes[0]
    flat = pd.DataFrame({"a": [0.1] * 30, "b": 0.3, "c": 0.1 + 0.2})
    assert sorted(quick(flat, paired=paired).selected) == ["b", "c"]
    twins = series((0,)).assign(B=lambda f: f["A"])
    assert quick(twins, paired=paired).selected == ["A", "B"]


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (series((0,)), {}, "two candidates"),
        (series(rows=5), {}, "8 or more rows"),
        (pd.DataFrame(), {}, "two candidates"),
        (series().to_numpy(), {}, "DataFrame"),
        (series().assign(date=pd.Timestamp("2025-01-01")), {}, "column date"),
        (series().assign(B="many"), {}, "column B"),
        (series().assign(B=np.inf), {}, "column B"),
        (series().set_axis(list("AABCD"), axis=1), {}, "named A"),
        (series(), {"confidence": 95}, "such as 0.95"),
        (series(), {"confidence": 0.1}, "above 0.2"),
        (series(), {"block": 200}, "1 to 100"),
        (series(), {"block": 0}, "1 to 100"),
        (series(), {"order": (1, -1)}, "ARMA order"),
        (series(), {"order": 1}, "ARMA order"),
        (series(), {"rule": "best"}, "resampling"),
        (series(), {"resamples": 3}, "at least 100"),
        (series(), {"seed": -1}, "seed is -1"),
    ],
)
def test_bad_input(frame, options, message):
    with pytest.raises(InputError, match=message):
        shortlist(frame, **options)
