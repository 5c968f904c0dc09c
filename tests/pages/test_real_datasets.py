"""Every page gives a result, or says what is missing, on each real dataset alone."""

import pytest

from pages.parts.menu import MENU
from rmcore.desk import importing
from rmcore.desk.workspace import SAMPLES_INSTALLED, Workspace

PAGES = [entry.name for entries in MENU.values() for entry in entries]
ALWAYS = {"my_markets", "sales", "true_demand", "decisions", "meeting_pack", "data"}
DATASETS = {
    "airline-fares": ALWAYS | {"elasticity", "bdaf"},
    "hotel-reservations": ALWAYS | {"elasticity", "bdaf", "forecast", "shortlist"},
    "booking-matrix": ALWAYS | {"forecast", "shortlist"},
}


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
