import shutil
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

PAGES = Path(__file__).parents[2] / "pages"


@pytest.fixture
def home(home, sample_home):
    shutil.copytree(sample_home, home)
    return home


@pytest.fixture
def open_page(monkeypatch):
    """Run a page as a link with these query parameters would."""
    monkeypatch.syspath_prepend(PAGES)

    def run(name, **query):
        app = AppTest.from_file(str(PAGES / "_shell.py"), default_timeout=120)
        app.query_params.update(query)
        app.switch_page(f"{name}.py").run()
        assert not app.exception
        return app

    return run
