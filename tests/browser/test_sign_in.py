"""Sign-in against a mock OpenID provider on loopback."""

import shutil
import sys

from playwright.sync_api import expect

from pages.parts.menu import MENU
from rmcore.store import decisions
from rmcore.store.workspace import Workspace
from tests.browser.driver import free_port, listening, serve

PAGES = [entry.name for entries in MENU.values() for entry in entries]
SECRETS = """
[auth]
redirect_uri = "http://127.0.0.1:{port}/oauth2callback"
cookie_secret = "only for this test, and long enough to sign a cookie"
client_id = "revenue-desk"
client_secret = "only for this test"
server_metadata_url = "http://127.0.0.1:{provider}/.well-known/openid-configuration"

[access]
allow = ["analyst@example.com"]
"""


def sign_in(visitor, email):
    """Post the mock's form without showing it, since it loads a style sheet from elsewhere."""

    def authorise(route):
        request = visitor.page.request
        provider = request.get(route.request.url, max_redirects=0).headers["location"]
        back = request.post(provider, form={"sub": email}, max_redirects=0).headers["location"]
        route.fulfill(status=302, headers={"location": back})

    visitor.page.route("**/auth/login?*", authorise)
    visitor.open().page.get_by_role("button", name="Sign in").click()
    visitor.page.get_by_role("button", name="Sign out").wait_for()


def sees_nothing(visitor, pages, message):
    received = []
    visitor.page.on("websocket", lambda socket: socket.on("framereceived", received.append))
    for name in pages:
        visitor.page.goto(f"{visitor.url}/{name}")
        expect(visitor.main).to_contain_text(message)
        expect(visitor.page.get_by_test_id("stApp")).to_have_attribute(
            "data-test-script-state", "notRunning"
        )
    assert received and not any(b"Sample" in frame or b"ZRH" in frame for frame in received)


def test_only_those_on_the_list_see_data(visit, browser, sample_home, home):
    shutil.copytree(sample_home, home)
    port, provider = free_port(), free_port()
    (home / "secrets.toml").write_text(SECRETS.format(port=port, provider=provider))
    mock = [
        sys.executable,
        "-m",
        "oidc_provider_mock",
        "--host",
        "127.0.0.1",
        "--port",
        str(provider),
    ]
    with listening(mock, provider), serve(home, port=port) as url:
        stranger = visit(url, browser)
        sees_nothing(stranger, PAGES, "Sign in to see")
        sign_in(stranger, "stranger@example.com")
        sees_nothing(stranger, ["", "elasticity", "data"], "not on the list")

        analyst = visit(url, browser, height=1200)
        sign_in(analyst, "analyst@example.com")
        analyst.open("elasticity", elasticity_tab="Flag", view="Contour").fill("Why", "A test")
        expect(analyst.main).to_contain_text("1 decision in force")
    assert [entry.who for entry in decisions.log(Workspace(home))] == ["analyst@example.com"]
