import gc
import os
import sys
from pathlib import Path

import pytest

from rmcore.store.workspace import Workspace

ROOT = Path(__file__).parents[1]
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


@pytest.fixture(scope="session")
def sample_home(tmp_path_factory):
    """A workspace with the samples, to copy."""
    from rmcore.desk import estimation, sample_datasets
    from rmcore.store import market

    workspace = Workspace(tmp_path_factory.mktemp("samples"))
    sample_datasets.install(workspace)
    estimation.current(workspace, market.markets(workspace)[0])
    return workspace.folder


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
