import shutil

import pytest


@pytest.fixture
def home(home, run_home):
    shutil.copytree(run_home, home)
    return home
