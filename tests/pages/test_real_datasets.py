"""Every page gives a result, or says what is missing, on real datasets and the example files."""

from pathlib import Path

import pytest

from pages.parts.menu import MENU
from rmcore.desk import importing, needs
from rmcore.samples.class_route import ClassRoute
from rmcore.store.market import markets
from rmcore.store.workspace import SAMPLES_INSTALLED, Workspace

PAGES = [entry.name for entries in MENU.values() for entry in entries]
ALWAYS = {"my_markets", "sales", "true_demand", "decisions", "meeting_pack", "data"}
DATASETS = {
    "airline-fares": ALWAYS | {"elasticity", "bdaf"},
    "hotel-reservations": ALWAYS | {"elasticity", "forecast", "shortlist"},
    "rail": ALWAYS | {"on_the_books", "elasticity", "prices", "bdaf", "forecast", "simulation"},
    "booking-matrix": ALWAYS | {"forecast", "shortlist"},
}


@pytest.mark.parametrize(
    "file", ["on-the-books", "hotel-reservations", "flight-reservations", "class-snapshots"]
)
def test_each_example_with_prices_gets_advice(file, open_page, workspace):
    content = (Path(__file__).parents[2] / "data" / f"{file}.csv").read_bytes()
    uploads = [importing.Upload("ours.csv", content)]
    if file == "class-snapshots":
        fares = ClassRoute().fare_table().to_csv(index=False)
        uploads.append(importing.Upload("fares.csv", fares.encode()))
    attempts = importing.examine(workspace, uploads)
    promised = importing.preview(workspace, "Ours", attempts).pages
    importing.store(workspace, "Ours", attempts)
    assert promised == needs.unlocked(
        [it for it in markets(workspace) if it.dataset.name == "Ours"]
    )
    table = open_page("prices", dataset="Ours", show="All").dataframe[0].value
    assert len(table) > 30 and (table["recommended"] > 0).all() and table["reason"].notna().all()


@pytest.mark.parametrize("folder", DATASETS)
def test_each_page(folder, real_data, open_page, tmp_path, monkeypatch):
    monkeypatch.setenv("RMCORE_HOME", str(tmp_path / "alone"))
    workspace = Workspace()
    workspace.set(SAMPLES_INSTALLED, True)
    uploads = [
        importing.Upload(f.name, f.read_bytes()) for f in sorted((real_data / folder).iterdir())
    ]
    importing.store(workspace, folder, importing.examine(workspace, uploads))
    for page in PAGES:
        app = open_page(page)
        answered = any(text.value.startswith("####") for text in app.markdown)
        assert answered or (page not in DATASETS[folder] and (app.info or app.warning)), page
        if (folder, page) == ("rail", "simulation"):  # Their capacities are not in the data.
            assert "does not reproduce" in app.markdown[-1].value and not app.metric
