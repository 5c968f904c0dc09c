import base64
import json
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from rmcore.desk import estimation
from rmcore.figures import diagnostics as figures
from rmcore.figures.words import day, long_day
from rmcore.pricing.elasticity import diagnostics
from rmcore.pricing.elasticity.views import Coverage
from rmcore.store import decisions, estimates
from support.desk import decide, find, small, stock

OURS = {"dataset": "Ours", "market": "A"}


@pytest.fixture(autouse=True)
def stocked(workspace):
    stock(
        workspace,
        small("A"),
        small("B", 1),
        small("Flat").assign(price=99.0),
        small("Thin").tail(150),
    )


def metrics(app):
    return {metric.label.replace("\\", ""): metric.value.replace("\\", "") for metric in app.metric}


def own_log(workspace):
    return [entry for entry in decisions.log(workspace) if entry.who != "Sample"]


def charts(app):
    return len(app.get("bidi_component"))


def traces(app, number):
    return json.loads(json.loads(app.get("bidi_component")[number].proto.json)["figure"])["data"]


def numbers(packed):
    return np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"])


def said(app):
    return " ".join(x.value for x in [*app.markdown, *app.caption]).replace("\\", "")


def sign(app, key, action="Save decision"):
    app.text_input(key=f"{key} why").set_value("A test")
    next(button for button in app.button if button.label == action).click().run()
    assert not app.exception


def test_moving_a_control_never_refits(open_page, monkeypatch):
    app = open_page("elasticity", **OURS)
    before = metrics(app)
    monkeypatch.delattr(estimation, "fit_elasticity")
    for axis in "departure_time", "departure_date":
        app.segmented_control(key="axis").set_value(axis).run()
        app.segmented_control(key="view").set_value("Contour").run()
    app.selectbox(key="weekday").select("Sat").run()
    app.number_input(key="dbd").set_value(0).run()
    app.number_input(key="bid_price").set_value(1e7).run()
    assert not app.exception and charts(app) == 2 and metrics(app) != before
    assert charts(open_page("bdaf", axis="Date", **OURS)) == 1


def test_the_optimal_line_tells_the_tables_demand_and_says_when_it_is_off_the_surface(open_page):
    app = open_page("elasticity", bid_price="40", **OURS)
    line = traces(app, 0)[-1]
    table = app.dataframe[0].value
    assert "%{customdata" in line["hovertemplate"] and "%{z" not in line["hovertemplate"]
    assert numbers(line["customdata"]) == pytest.approx(table["demand"].to_numpy())
    assert "leaves it" in said(open_page("elasticity", bid_price="900", **OURS))


def test_only_departures_that_run_are_offered_and_at_clock_times(open_page, workspace):
    rows = small("Trains", times=(6.5, 12.0, 18.9))
    weekend = rows["departure_date"].dt.day_of_week >= 5
    stock(workspace, rows[~weekend | (rows["departure_time"] > 7)])
    query = OURS | {"market": "Trains", "axis": "Time"}
    app = open_page("elasticity", weekday="Sat", **query)
    assert app.selectbox(key="time").options == ["12:00", "18:54"]
    assert app.dataframe[0].value["departure_time"].tolist() == ["06:30", "12:00", "18:54"]
    app = open_page("elasticity", weekday="Sat", elasticity_tab="Time and date", **query)
    assert {name[-5:] for name in traces(app, 2)[0]["text"]} == {"12:00", "18:54"}


def test_the_surface_of_time_and_date_passes_through_the_pages_own_point(open_page):
    query = OURS | {"elasticity_tab": "Time and date", "dbd": "3", "booked_on": "Sat"}
    app = open_page("elasticity", **query)
    mesh = traces(app, 2)[0]
    date = pd.Timestamp(app.selectbox(key="date").placeholder)
    here = numbers(mesh["z"])[mesh["text"].index(f"{long_day(date)}, 08:00")]
    assert f"{here:.2f}" == metrics(app)["Bookings per day"]
    dearer = traces(open_page("elasticity", fixed_price="300", **query), 2)[0]
    assert (numbers(dearer["z"]) < numbers(mesh["z"])).all()


def test_bdafs_headline_names_the_classes_that_its_table_has_open(open_page, workspace):
    def check(**query):
        app = open_page("bdaf", **query)
        table = app.dataframe[0].value
        found = re.search(r"down to (\w+)(?:, and (.*?) by a decision)?\.", said(app))
        classes = table["fare_class"].tolist()
        named = classes[: classes.index(found[1]) + 1] + (found[2] or "").replace(",", "").split()
        assert named == table["fare_class"][table["open"]].tolist()
        return classes[len(named) :]

    check(dataset="Sample airline")
    closed = check(bid_price="20", **OURS)
    for pair in combinations(closed[:3], 2):
        decide(workspace, "A", "no_bdaf", classes=pair)
        assert len(check(bid_price="20", **OURS)) == len(closed) - 2
        decisions.undo(workspace, decisions.log(workspace)[-1], "An analyst", "A test")


def test_a_ceiling_is_previewed_and_kept(open_page):
    app = open_page("prices", prices_tab="Floor and ceiling", limit="Ceiling", **OURS)
    app.number_input(key="limit value").set_value(120).run()
    assert "With this decision" in metrics(app)
    sign(app, "limit")
    assert (
        open_page("prices", **OURS)
        .dataframe[0]
        .value.query("not reason.str.contains('sold out')")["recommended"]
        .max()
        == 114  # The dearest fare under the ceiling.
    )


def test_a_wide_range_of_best_prices_is_the_headline(open_page, workspace):
    decide(
        workspace,
        "Thin",
        "trust",
        cleared=tuple(estimation.fit(find(workspace, "Thin")).suspicious),
    )
    for page, words in ("elasticity", "only places the best price"), ("bdaf", "a rough guide"):
        for query, said in (
            ({"dataset": "Sample airline"}, False),
            (OURS | {"market": "Thin", "dbd": "20"}, True),
        ):
            app = open_page(page, **query)
            assert any(words in text.value for text in app.markdown) == said


def test_every_term_has_a_chart(open_page, workspace):
    view = {"dataset": "Sample airline", "effect": "Smooth", "term": "Trend"}
    app = open_page("elasticity", elasticity_tab="Diagnostics", **view)
    assert charts(app) == 6 and app.selectbox(key="term").value == "Trend"
    market = find(workspace, app.query_params["market"])
    model = estimation.current(workspace, market, estimates.ModelSettings("smooth")).model
    terms, coverage = diagnostics.terms(model)["term"], Coverage.of(market.history)
    assert len(terms) == len(app.selectbox(key="term").options) > 20
    for term in terms:
        chart = figures.term(diagnostics.term_effect(model, coverage, term), market.words)
        assert chart.data and all(np.isfinite(trace.y).all() for trace in chart.data), term


@pytest.mark.parametrize("kind", ["Market or cluster", "Weekday", "Earlier estimation"])
def test_compare(open_page, workspace, kind):
    open_page("elasticity", **OURS)
    stock(workspace, small("A", seed=5))
    app = open_page("elasticity", elasticity_tab="Compare", compare=kind, **OURS)
    assert app.segmented_control(key="compare").value == kind and charts(app) == 4
    assert charts(open_page("bdaf", bdaf_tab="Compare", compare=kind, **OURS)) == 2


def test_both_stages_are_shown(open_page):
    app = open_page("elasticity", elasticity_tab="Two stages")
    assert metrics(app)["Do prices follow demand?"] == "Yes" and charts(app) == 4


def test_a_market_that_cannot_be_estimated_says_why(open_page):
    for page in "elasticity", "prices", "bdaf":
        assert "Only one price" in open_page(page, dataset="Ours", market="Flat").warning[0].value


def test_a_suspicious_market_gives_reasons_and_claims_no_money(open_page, workspace):
    stock(workspace, small("Paid").assign(price_inferred=True))
    paid = {"dataset": "Ours", "market": "Paid"}
    app = open_page("prices", **paid)
    assert "Prices are inferred" in app.warning[0].value
    assert metrics(app)["Margin in 7 days"] == "Not claimed"
    assert not any("would add" in text.value for text in app.markdown)
    assert set(app.dataframe[0].value["basis"]) == {"assumed"}
    assert "margin_change" not in app.dataframe[0].value
    assert "Optimal price" not in metrics(open_page("elasticity", dbd="3", **paid))
    assert not open_page("simulation", **paid).metric


def test_a_market_with_no_departure_behind_it_says_so(open_page):
    assert (
        "No departure had left" in open_page("prices", **OURS | {"market": "Thin"}).warning[0].value
    )


def test_an_elasticity_is_typed_where_there_is_no_fit(open_page, workspace):
    app = open_page("prices", prices_tab="Sensitivity", **OURS | {"market": "Flat"})
    before = app.dataframe[0].value["recommended"].mean()
    next(box for box in app.number_input if "elasticity" in box.label).set_value(-4.0).run()
    sign(app, "assign")
    assert decisions.log(workspace)[-1].decision.value == -4
    assert app.dataframe[0].value["recommended"].mean() < 0.95 * before


def test_a_form_that_a_colleague_has_overtaken_saves_nothing(open_page, workspace):
    app = open_page("elasticity", elasticity_tab="Flag", **OURS)
    decide(workspace, "A", "suspect")
    sign(app, "flag")
    assert len(own_log(workspace)) == 1


def test_typed_amounts_stay_with_their_market(open_page):
    app = open_page("prices", floor="170", **OURS)
    assert app.dataframe[0].value["recommended"].min() == 184  # The next fare.
    app.selectbox(key="picker Market").select("B").run()
    assert app.dataframe[0].value["recommended"].min() < 170


def test_class_toggles_and_the_table(open_page):
    app = open_page("bdaf", display="Table", bcv="true", **OURS)
    assert app.dataframe[0].value["fare_class"].nunique() == 11
    next(button for button in app.button if button.label == "None").click().run()
    assert app.dataframe[0].value.empty


def test_decisions_are_previewed_saved_and_undone(open_page, workspace):
    before = metrics(open_page("elasticity", bid_price="40", **OURS))["Optimal price"]
    app = open_page("elasticity", elasticity_tab="Assignment", bid_price="40", **OURS)
    next(box for box in app.number_input if box.label == "Scale by").set_value(2.0).run()
    assert charts(app) == 4 and not own_log(workspace)
    sign(app, "assign")
    assert float(metrics(app)["Optimal price"]) < 0.8 * float(before)
    app = open_page("decisions")
    app.selectbox(key="undo which").select(own_log(workspace)[0].id).run()
    decide(workspace, "B", "suspect")  # A colleague's decision must not take its place.
    sign(app, "undo", "Undo")
    assert decisions.log(workspace)[-1].undoes == own_log(workspace)[0].id
    assert metrics(open_page("elasticity", bid_price="40", **OURS))["Optimal price"] == before

    first = open_page("prices", **OURS).dataframe[0].value.iloc[0]
    name = f"{first['flight']} {day(first['departure_date'])}"
    app = open_page("prices", prices_tab="Override", departure=name, **OURS)
    app.switch_page("on_the_books.py")
    next(box for box in app.number_input if box.label.startswith("Your price")).set_value(
        321.0
    ).run()
    sign(app, "price")
    assert "to 321: set by a decision." in " ".join(
        open_page("prices", **OURS).dataframe[0].value["reason"]
    )

    app = open_page("bdaf", bdaf_tab="BDAF exclusion", **OURS)
    app.multiselect[0].select("K").run()
    sign(app, "exclude")
    assert (
        open_page("bdaf", **OURS).dataframe[0].value.query("excluded")["fare_class"].item() == "K"
    )

    sign(open_page("elasticity", elasticity_tab="Flag", **OURS), "flag")
    assert "An analyst has flagged" in open_page("prices", **OURS).warning[0].value
    assert len(open_page("decisions", log_kind="Assignment").dataframe[0].value) == 2
