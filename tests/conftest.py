import gc
import os
import shutil
import sys
from pathlib import Path

import pytest
from locket import lock_file

from rmcore.store.workspace import Workspace

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "pages"
REAL_DATA = Path(os.environ.get("RMCORE_TEST_DATA", ROOT.parent / "shared" / "data"))
NO_REAL_DATA = not REAL_DATA.is_dir() and "RMCORE_TEST_DATA" not in os.environ


@pytest.fixture(scope="session")
def real_data():
    """The folder of public datasets, which belong to others and are not part of the project."""
    if NO_REAL_DATA:
        pytest.skip("no real data: set RMCORE_TEST_DATA to the folder that holds it")
    return REAL_DATA


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test touches the user's own workspace."""
    monkeypatch.setenv("RMCORE_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(autouse=True)
def main_module(monkeypatch):
    """AppTest leaves its script as `__main__`, which a later test's subprocess would run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture
def workspace(home):
    return Workspace(home)


@pytest.fixture
def open_page(monkeypatch):
    """Run a page as a link with these query parameters would."""
    from streamlit.testing.v1 import AppTest

    monkeypatch.syspath_prepend(PAGES)

    def run(name, **query):
        app = AppTest.from_file(str(PAGES / "_shell.py"), default_timeout=120)
        app.query_params.update(query)
        app.switch_page(f"{name}.py").run()
        assert not app.exception
        return app

    return run


@pytest.fixture(scope="session")
def made_once(tmp_path_factory, worker_id):
    """Gives a folder that all workers share. The first to ask for it fills it."""
    base = tmp_path_factory.getbasetemp()
    shared = base if worker_id == "master" else base.parent

    def made(name, fill):
        with lock_file(shared / f"{name}.lock"):
            if not (shared / name).exists():
                fill(unfinished := tmp_path_factory.mktemp(name) / "home")
                unfinished.rename(shared / name)
        return shared / name

    return made


@pytest.fixture(scope="session")
def sample_home(made_once):
    """A workspace with the samples, to copy."""
    from rmcore.desk import estimation, sample_datasets
    from rmcore.store import market

    def fill(folder):
        sample_datasets.install(workspace := Workspace(folder))
        estimation.current(workspace, market.markets(workspace)[0])

    return made_once("samples", fill)


@pytest.fixture(scope="session")
def run_home(made_once, sample_home):
    """The same after a run."""
    from support.desk import run

    return made_once("run", lambda folder: run(Workspace(shutil.copytree(sample_home, folder))))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    excused = NO_REAL_DATA and "real_data" in getattr(item, "fixturenames", ())
    if report.skipped and os.environ.get("CI") and not excused:
        report.outcome, report.longrepr = "failed", f"CI must skip nothing: {report.longrepr}"
    return report


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time of day, and parallel workers must agree on each test's name."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_finish():
    """What is imported stays, so no garbage collection need look at it again."""
    gc.freeze()
