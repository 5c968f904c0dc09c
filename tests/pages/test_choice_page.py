import pandas as pd
import pytest

from rmcore.samples.choice import instance
from rmcore.store import datasets

TABS = ["Table", "Seasons", "What if I close", "Market size", "Fit quality"]
SAMPLE = {"dataset": "Sample class route"}


def figures(app):
    return {
        item.label.replace("\\", ""): float(
            item.value.replace("\\", "").replace(",", "").split()[0]
        )
        for item in app.metric
        if item.value != "Cannot be told"
    }


def test_the_product_table_adds_up_to_the_headline(open_page):
    app = open_page("choice", **SAMPLE, choice_tab="Table")
    table = app.dataframe[0].value.set_index("product")
    assert list(table.index) == [*"YBMHQ", "Total"]
    assert table.loc["Total", "spill"] == pytest.approx(figures(app)["Spill"], abs=0.5)


def test_a_market_size_that_the_data_cannot_tell_is_not_stated(open_page):
    assert "Potential demand" not in figures(open_page("choice", **SAMPLE))


def test_an_assumed_share_changes_where_customers_go(open_page):
    low, high = (
        figures(
            open_page(
                "choice",
                **SAMPLE,
                choice_tab=TABS[2],
                clusters="2",
                assume_share="true",
                market_share=share,
            )
        )
        for share in ("20", "80")
    )
    assert high["Buy-up"] > low["Buy-up"] > 0 and high["Lost"] < low["Lost"]
    assert high["Revenue change"] > low["Revenue change"]


@pytest.mark.parametrize("method", ["Least squares", "Poisson"])
def test_every_tab_copes_with_an_untidy_table(open_page, workspace, method):
    choices = instance(2, 9, 3).choices(0.1).replace({"P01": "Lost", "P02": "<b>$2*"})
    choices.loc[choices["period"] == 2, "open"] = 0
    idle = pd.DataFrame({"period": 1, "product": ["Shut", "Unsold"], "bookings": 0, "open": [0, 1]})
    choices = pd.concat([choices, idle]).astype({"period": str})
    datasets.save(workspace, "Untidy", {"choices": [choices]})
    for tab in TABS:
        app = open_page("choice", dataset="Untidy", choice_tab=tab, choice_method=method)
        assert app.dataframe and not app.warning
    assert any("Never sold" in note.value for note in app.caption)
