import pytest

from rmcore.desk import estimation
from rmcore.desk.needs import PAGES, lacks
from rmcore.store import datasets, estimates
from rmcore.store.workspace import SAMPLES_INSTALLED, Workspace
from support.desk import HARMS, decide, find, small, stock
from support.full_disk import full_from


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Without the samples, which My markets would estimate first."""
    monkeypatch.setenv("RMCORE_HOME", str(tmp_path))
    Workspace(tmp_path).set(SAMPLES_INSTALLED, True)
    return tmp_path


def said(app):
    texts = [element.value for element in (*app.warning, *app.markdown)]
    return " ".join(texts).replace("\\", "")


def test_every_page_names_a_damaged_market_and_the_others_work(workspace, open_page):
    stock(workspace, small("Harmed", 81, history=40), small("B", 82), small("C", 83, history=40))
    market = find(workspace, "Harmed")
    HARMS["cut short"](market.files["snapshots"])
    for page in "my_markets", "data", *(page for page in PAGES if not lacks(market, page)):
        text = said(open_page(page, dataset="Ours", market="Harmed"))
        assert "bookings of Harmed in Ours is damaged. Import the export again" in text, page
    for page in "elasticity", "shortlist":
        assert open_page(page, dataset="Ours", market="B").metric


def test_a_missing_model_is_made_again_or_named(workspace, open_page):
    for seed in 84, 85:
        stock(workspace, small("A", seed, history=40))
        estimation.current(workspace, find(workspace, "A"))
    current, earlier = estimates.history(workspace, find(workspace, "A"))
    current.file.path.unlink()
    assert open_page("elasticity", dataset="Ours", market="A").metric
    earlier.file.path.unlink()
    estimates._load.cache_clear()  # As after a restart.
    view = {"elasticity_tab": "Compare", "compare": "Earlier estimation", "with": earlier.label}
    text = said(open_page("elasticity", dataset="Ours", market="A", **view))
    assert "estimation 1 of A in Ours is missing" in text and "rmcore estimate --all" in text


def test_a_full_disk_is_named_and_the_page_stays(workspace, open_page):
    stock(workspace, small("A", history=40))
    with full_from(0):
        home, elasticity = open_page("my_markets"), open_page("elasticity")
    assert home.metric and "not full" in said(home) and "not full" in said(elasticity)


def test_a_deleted_dataset_s_decisions_show_only_when_asked_for(workspace, open_page):
    stock(workspace, small("A", history=30))
    datasets.delete(workspace, decide(workspace, "A", "suspect").dataset)
    app = open_page("decisions")
    assert not app.dataframe
    assert len(app.toggle("deleted").set_value(True).run().dataframe[0].value) == 1
