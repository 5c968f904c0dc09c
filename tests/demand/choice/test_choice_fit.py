import numpy as np
import pandas as pd
import pytest

from rmcore import InputError
from rmcore.demand.choice import flows
from rmcore.demand.choice.fit import fit_choice
from rmcore.demand.choice.market_size import market_size
from rmcore.samples.choice import SIZES, Instance, instance
from rmcore.samples.class_route import ClassRoute

TRUTH = instance(3, 21, 4)


def assert_recovered(fit, truth):
    assert fit.objective < 1e-8
    np.testing.assert_allclose(fit.products["utility"], truth.utility, atol=1e-6)
    np.testing.assert_allclose(fit.periods["demand"], truth.demand[truth.cluster], rtol=1e-6)
    assert fit.periods["cluster"].tolist() == truth.cluster.tolist()


@pytest.mark.parametrize("size", SIZES)
def test_published_sizes_are_recovered_and_perturbed_ones_beat_the_truth(size):
    truth = instance(*size)
    assert_recovered(fit_choice(truth.choices(), clusters=size[0]), truth)
    choices = truth.choices(0.1)
    fit = fit_choice(choices, clusters=size[0])
    assert fit.objective <= np.square(choices["bookings"] - truth.expected().ravel()).sum()
    fitted = Instance(
        *map(np.array, (fit.products["utility"], fit.periods["demand"])),
        np.arange(size[1]),
        truth.open,
    )
    assert fit.objective == pytest.approx(
        np.square(choices["bookings"] - fitted.expected().ravel()).sum()
    )


def test_partial_availability_is_recovered():
    is_open = np.random.default_rng(0).random(TRUTH.open.shape)
    truth = Instance(TRUTH.utility, TRUTH.demand, TRUTH.cluster, is_open)
    assert_recovered(fit_choice(truth.choices(), clusters=3), truth)


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("clusters", [1, 2, 3, 4])
def test_held_out_error_finds_the_number_of_clusters(clusters, noise):
    assert fit_choice(instance(clusters, 84, 6).choices(noise)).clusters == clusters


@pytest.mark.parametrize(("given", "used"), [(0.4, 0.4), ((0.1, 0.3), 0.3), ([0.9, 0.99], 0.9)])
def test_the_share_is_fixed_or_bounded(given, used):
    weights = np.exp(
        fit_choice(TRUTH.choices(), clusters=3, market_share=given).products["utility"]
    )
    assert weights.sum() / (1 + weights.sum()) == pytest.approx(used)


def test_row_order_index_and_column_types_change_nothing():
    choices = TRUTH.choices(0.1)
    other = choices.sample(frac=1, random_state=0).set_axis([7] * len(choices))
    other = other.astype({"product": "category", "open": bool, "bookings": "Float64"})
    other["period"] = other["period"].map("2025-03-{:02d}".format).astype(object)
    first, second = (fit_choice(table, clusters=3) for table in (choices, other))
    pd.testing.assert_frame_equal(first.products, second.products)
    np.testing.assert_array_equal(first.periods["demand"], second.periods["demand"])


@pytest.mark.parametrize("method", ["least-squares", "poisson"])
def test_intervals_cover_the_true_mix(method):
    truth, covered = instance(1, 40, 4), []
    mix = np.exp(truth.utility) / np.exp(truth.utility).sum()
    for seed in range(40):
        choices = truth.choices(counts=True, seed=seed)
        products = fit_choice(choices, clusters=1, market_share=0.75, method=method).products
        covered += list((products["low"] < mix) & (mix < products["high"]))
    assert 0.88 < np.mean(covered) < 0.995


def test_snapshots_give_the_true_first_choices_of_the_simulated_route():
    route = ClassRoute(history=590, buy_up=0)
    # No refused customer buys another class, so the true share is next to nothing.
    fit = fit_choice(route.simulate(), clusters=3, market_share=0.01)
    assert len(fit.periods) == 590 and "60 of 650" in fit.notes[0]
    found = flows.by_product(fit, order="YBMHQ")["first_choice"]
    np.testing.assert_allclose(found, route.demand[:590].sum(axis=(0, 1)), rtol=0.05)


def test_snapshots_with_several_flights_a_day_or_no_dates():
    rows = TRUTH.choices().rename(columns={"product": "fare_class"})
    rows = pd.concat(rows.assign(days_before=day, bookings=rows["bookings"] / 2) for day in (7, 0))
    period = rows.pop("period")
    assert_recovered(
        fit_choice(rows.assign(flight=period.map("F{:02d}".format)), clusters=3), TRUTH
    )
    day = pd.Timestamp("2025-01-01") + pd.to_timedelta(period // 2, "D")
    dated = rows.assign(departure_date=day, flight=(period % 2).astype(str))
    assert_recovered(fit_choice(dated, clusters=3), TRUTH)


@pytest.mark.parametrize(
    ("is_open", "note", "utility"), [(0, "Never open", np.nan), (1, "Never sold", -np.inf)]
)
def test_a_product_without_sales_leaves_the_others_alone(is_open, note, utility):
    extra = pd.DataFrame({"period": range(1, 22), "product": "X", "bookings": 0, "open": is_open})
    fit = fit_choice(pd.concat([TRUTH.choices(), extra]), clusters=3, prove_seconds=1)
    np.testing.assert_allclose(fit.products["utility"], [*TRUTH.utility, utility], atol=1e-6)
    assert fit.notes[0].startswith(note) and fit.notes[0].endswith("X.")


def test_a_period_with_nothing_open_has_no_demand():
    choices = TRUTH.choices()
    choices.loc[choices["period"] == 3, ["bookings", "open"]] = 0
    fit = fit_choice(choices, clusters=3)
    assert fit.periods["demand"].isna().tolist() == [period == 3 for period in range(1, 22)]
    assert fit.objective < 1e-8 and "Nothing was open" in fit.notes[0]


def test_sales_of_a_closed_product_are_left_out_with_a_note():
    choices = TRUTH.choices()
    choices.loc[choices["open"].idxmin(), "bookings"] = 9
    fit = fit_choice(choices, clusters=3)
    assert_recovered(fit, TRUTH)
    assert "closed are left out: 9 of" in fit.notes[0]


def test_constant_availability_cannot_tell_the_size():
    truth = Instance(TRUTH.utility, TRUTH.demand, TRUTH.cluster, np.ones((21, 4)))
    fit = fit_choice(truth.choices(), clusters=3)
    assert fit.objective < 1e-8 and fit.market_share == 0.5 and "never varies" in fit.notes[0]
    size = market_size(fit)
    assert (size.determined, size.low, size.high) == (False, 0.05, 0.95)


def test_varied_availability_tells_the_size():
    truth = instance(2, 100, 4)
    size = market_size(fit_choice(truth.choices(0.1), clusters=2))
    weight = np.exp(truth.utility).sum()
    assert size.determined and size.low < weight / (1 + weight) < size.high


@pytest.mark.parametrize("periods", [1, 3])
def test_more_clusters_than_periods(periods):
    fit = fit_choice(instance(1, periods, 3).choices(0.1), clusters=9)
    assert fit.clusters == periods and fit.objective < 1e-8
    assert any("9 clusters are more" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="open"), {}, "no open column"),
        (lambda t: t[:0], {}, "no rows"),
        (lambda t: t.assign(bookings=0), {}, "No product sold"),
        (lambda t: t.assign(bookings=-1), {}, "Row 0 has -1 bookings"),
        (lambda t: t.assign(bookings="many"), {}, "must hold numbers"),
        (lambda t: t.assign(open=70), {}, "open = 70"),
        (lambda t: t.assign(period=None), {}, "gap in period"),
        (lambda t: t.assign(market=t["product"]), {}, "4 markets"),
        (lambda t: pd.concat([t, t[5:6]]), {}, "Row 5 repeats"),
        (lambda t: t, {"clusters": 0}, "clusters is 0"),
        (lambda t: t, {"market_share": 70}, "market_share is 70"),
        (lambda t: t, {"market_share": (0.9, 0.1)}, "market_share"),
        (lambda t: t, {"prove_seconds": -1}, "prove_seconds"),
        (lambda t: t, {"method": "em"}, "method is 'em'"),
        (lambda t: t, {"method": "poisson"}, "one market_share"),
    ],
)
def test_bad_input_gets_a_plain_reason(change, options, message):
    with pytest.raises(InputError, match=message):
        fit_choice(change(TRUTH.choices()), **options)


@pytest.mark.parametrize("seed", range(4))
def test_flows_add_up_to_the_sales(seed):
    is_open = TRUTH.open * np.random.default_rng(seed).random(TRUTH.open.shape)
    truth = Instance(TRUTH.utility, TRUTH.demand, TRUTH.cluster, is_open)
    choices = truth.choices(counts=True, seed=seed)
    fit = fit_choice(choices, clusters=2)
    for name, table in (("product", flows.by_product(fit)), ("period", flows.by_period(fit))):
        balance = table.set_index(name).eval("first_choice - spill - moved_out + moved_in")
        np.testing.assert_allclose(
            balance.sort_index(), choices.groupby(name)["bookings"].sum(), atol=1e-9
        )
    np.testing.assert_allclose(table["moved_in"], table["moved_out"], atol=1e-9)


def test_a_closure_moves_bookings_as_the_true_model_does():
    fit, fares = fit_choice(TRUTH.choices(), clusters=3), np.array([400, 300, 200, 100])
    after = Instance(TRUTH.utility, TRUTH.demand, TRUTH.cluster, TRUTH.open * [1, 0, 1, 1])
    change = (after.expected() - TRUTH.expected()).sum(axis=0)
    result = flows.close(fit, ["P02"], dict(zip(fit.products["product"], fares, strict=True)))
    expected = {
        "Buy-up": change[0],
        "Buy-down": change[2:].sum(),
        "Switch": 0,
        "Lost": -change.sum(),
    }
    assert result.by_kind == pytest.approx(expected)
    assert (result.displaced, result.revenue) == pytest.approx((-change[1], change @ fares))

    unpriced = flows.close(fit, ["P02"])
    assert np.isnan(unpriced.revenue) and set(unpriced.flows["kind"]) == {"Switch", "Lost"}
    everything = flows.close(fit, list(fit.products["product"]))
    assert everything.by_kind["Lost"] == pytest.approx(TRUTH.expected().sum())
    with pytest.raises(InputError, match="no product Z"):
        flows.close(fit, ["Z"])
