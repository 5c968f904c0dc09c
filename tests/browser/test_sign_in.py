"""Sign-in against a mock OpenID provider on loopback, behind nginx as docs/team.md sets it up."""

import json
import random
import re
import shutil
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import expect
from streamlit.web.server.starlette.starlette_app_utils import create_signed_value

from pages.parts.menu import MENU
from rmcore.store import datasets, decisions
from rmcore.store.workspace import Workspace
from support.browser import Visitor, free_port, listening, serve
from support.desk import small

ROOT = Path(__file__).parents[2]
NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
PUBLIC = "127.0.0.2"  # Loopback, but not one of the names that Streamlit always trusts.
COOKIE_SECRET = "only for this test, and long enough to sign a cookie"
PAGES = [entry.name for entries in MENU.values() for entry in entries]
SECRETS = """
[auth]
redirect_uri = "{url}/oauth2callback"
cookie_secret = "{secret}"
client_id = "revenue-desk"
client_secret = "only for this test"
server_metadata_url = "http://127.0.0.1:{provider}/.well-known/openid-configuration"

[access]
allow = ["analyst@example.com"]
"""


def nginx(folder, port, upstream):
    """The command for the documented configuration, with this test's ports and certificate."""
    site = re.search(r"```nginx(.*?)```", (ROOT / "docs" / "team.md").read_text("utf-8"), re.S)[1]
    site = site.replace("listen 443", f"listen {PUBLIC}:{port}").replace(":8501", f":{upstream}")
    spools = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; error_log stderr; events {} "
        f"http {{ access_log off; {' '.join(f'{name}_temp_path {name};' for name in spools)}"
        f"{site.replace('/etc/ssl', str(folder))} }}"
    )
    certificate = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout desk.key -out desk.crt"
    subprocess.run(["openssl", *certificate.split()], cwd=folder, check=True, capture_output=True)
    return [NGINX, "-p", str(folder), "-c", "nginx.conf", "-e", "stderr"]


@pytest.fixture(scope="module")
def team(sample_home, tmp_path_factory):
    """The public address, the workspace, and the provider's address."""
    if not NGINX:
        pytest.skip("nginx is not installed")
    folder = tmp_path_factory.mktemp("team")
    home = shutil.copytree(sample_home, folder / "home")
    port, upstream, provider = free_port(), free_port(), free_port()
    url = f"https://{PUBLIC}:{port}"
    secrets = SECRETS.format(url=url, provider=provider, secret=COOKIE_SECRET)
    (home / "secrets.toml").write_text(secrets)
    mock = [sys.executable, "-m", "oidc_provider_mock", "--host", "127.0.0.1", "--port"]
    with ExitStack() as stack:
        stack.enter_context(listening([*mock, str(provider)], provider))
        stack.enter_context(serve(home, port=upstream))
        stack.enter_context(listening(nginx(folder, port, upstream), port, host=PUBLIC))
        yield url, home, f"http://127.0.0.1:{provider}"


@pytest.fixture(scope="module")
def window(browser):
    with browser.new_context(ignore_https_errors=True, reduced_motion="reduce") as context:
        yield context


@pytest.fixture
def guest(team, window):
    window.clear_cookies()
    visitor = Visitor(window, team[0], height=1200)
    yield visitor
    visitor.page.close()
    assert all(url.startswith(team[0]) for url in visitor.outside)


def signed_in(visitor, seconds_left, email="analyst@example.com"):
    """Give the browser the cookie of a sign-in that was made nearly 12 hours ago."""
    issued = time.time() - 12 * 3600 + seconds_left
    user = {"email": email, "iat": issued, "origin": visitor.url, "is_logged_in": True}
    value = create_signed_value(COOKIE_SECRET, "_streamlit_user", json.dumps(user)).decode()
    cookie = {"name": "_streamlit_user", "value": value, "url": visitor.url}
    visitor.page.context.add_cookies([cookie])


def sign_in(visitor, email, *, then="Sign out"):
    """Post the mock's form without showing it, since it loads a style sheet from elsewhere."""

    def authorise(route):
        request = visitor.page.request
        provider = request.get(route.request.url, max_redirects=0).headers["location"]
        back = request.post(provider, form={"sub": email}, max_redirects=0).headers["location"]
        route.fulfill(status=302, headers={"location": back})

    visitor.page.route("**/auth/login?*", authorise)
    with visitor.open().page.expect_response("**/oauth2callback?*"):
        visitor.page.get_by_role("button", name="Sign in").click()
    visitor.page.get_by_role("button", name=then).wait_for()


def register(visitor, provider, subject, **claims):
    assert visitor.page.request.put(f"{provider}/users/{subject}", data=claims).ok


def groups(number):
    """Ids that compress as badly as real ones."""
    rng = random.Random(0)
    return [str(uuid.UUID(int=rng.getrandbits(128))) for _ in range(number)]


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


def test_a_stranger_sees_no_data(guest):
    sees_nothing(guest, PAGES, "Sign in to see")
    sign_in(guest, "stranger@example.com")
    sees_nothing(guest, ["", "elasticity", "data"], "not on the list")


def test_an_analyst_decides_under_their_own_name(guest, team):
    sign_in(guest, "analyst@example.com")
    guest.open("elasticity", elasticity_tab="Flag", view="Contour").fill("Why", "A test")
    expect(guest.main).to_contain_text("1 decision in force")
    signed = [entry.who for entry in decisions.log(Workspace(team[1]))]
    assert signed == ["Sample", "analyst@example.com"]  # The first is the sample's price test.


def test_many_groups_lock_nobody_out(guest, team):
    register(guest, team[2], "joiner", email="analyst@example.com", groups=groups(100))
    sign_in(guest, "joiner")
    expect(guest.page.locator("h1")).to_have_text("My markets")
    guest.page.context.clear_cookies()
    register(guest, team[2], "joiner", email="analyst@example.com", groups=groups(400))
    sign_in(guest, "joiner", then="Sign in")
    expect(guest.open().main).to_contain_text("Sign in to see")


def test_a_token_without_an_email_says_what_to_do(guest, team):
    register(guest, team[2], "nameless", name="No Address")
    sign_in(guest, "nameless")
    sees_nothing(guest, ["data"], "put the email claim into the ID token")


def test_uploads_and_downloads_are_for_those_signed_in(guest, team, tmp_path):
    export = tmp_path / "snapshots.csv"
    small("A", history=450).to_csv(export, index=False)
    assert export.stat().st_size > 2**20  # More than nginx takes by default.
    signed_in(guest, 3600)
    with guest.open("data").page.expect_request("**/upload_file/**") as upload:
        guest.upload(export)
    guest.click("Save")
    assert datasets.find(Workspace(team[1]), "snapshots")
    with guest.click("Example files").page.expect_download() as download:
        guest.click("fares.csv")
    headers = {"X-Xsrftoken": upload.value.headers["x-xsrftoken"]}
    file = {"file": {"name": "a.csv", "mimeType": "text/csv", "buffer": b"a,b"}}

    def answers():
        request = guest.page.request
        return [
            request.get(download.value.url).status,
            request.put(upload.value.url, headers=headers, multipart=file).status,
            request.get(f"{guest.url}/_stcore/metrics").status,
        ]

    assert answers() == [200, 204, 200]
    signed_in(guest, -1)
    assert answers() == [403] * 3
    sees_nothing(guest, ["data"], "Sign in to see")
    signed_in(guest, 3600, "stranger@example.com")
    assert answers() == [403] * 3
    guest.page.context.clear_cookies(name="_streamlit_user")
    assert answers() == [403] * 3
