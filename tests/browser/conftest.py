import shutil

import pytest

from support.browser import Visitor, find_browser, launch, serve


@pytest.fixture(scope="package")
def browser():
    if not find_browser():
        pytest.skip("no Chromium or Chrome is installed")
    # Pages here are too short-lived for the optimising compilers to repay their time.
    with launch("--js-flags=--no-opt --no-maglev") as browser:
        yield browser


@pytest.fixture(scope="package")
def server(browser, run_home, tmp_path_factory):
    """One server for most tests, so each must give its datasets names of its own."""
    home = shutil.copytree(run_home, tmp_path_factory.mktemp("server") / "home")
    with serve(home) as url:
        yield url, home


@pytest.fixture(scope="package")
def context(browser):
    """Shared, so that the browser loads and compiles the app's scripts only once."""
    with browser.new_context(reduced_motion="reduce") as context:
        yield context


@pytest.fixture
def visit(context):
    """Make visitors, and check afterwards that none of their requests left the machine."""
    visitors = []

    def arrive(url, browser=context, **options):
        visitors.append(Visitor(browser, url, **options))
        return visitors[-1]

    yield arrive
    for visitor in visitors:
        visitor.page.close()
    assert not [url for visitor in visitors for url in visitor.outside]


@pytest.fixture
def visitor(visit, server):
    return visit(server[0])
