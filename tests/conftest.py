import gc
import os
import sys
from pathlib import Path

import pytest

from rmcore.desk.workspace import Workspace

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def real_data():
    """The folder of public datasets, which belong to others and are not part of the project."""
    folder = Path(os.environ.get("RMCORE_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real data: set RMCORE_TEST_DATA to the folder that holds it")
    return folder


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
    from rmcore.desk import estimates, market, samples

    workspace = Workspace(tmp_path_factory.mktemp("samples"))
    samples.install(workspace)
    estimates.current(workspace, market.markets(workspace)[0])
    return workspace.folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI must skip nothing: {report.longrepr}"
    return report


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time of day, and parallel workers must agree on each test's name."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_finish():
    """What is imported stays, so no garbage collection need look at it again."""
    gc.freeze()
