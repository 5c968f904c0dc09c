import runpy
import sys
import time
from pathlib import Path
from unittest.mock import Mock

import pytest
from streamlit import config, net_util
from streamlit.testing.v1.util import patch_config_options
from streamlit.web import bootstrap
from streamlit.web.server import server_util
from typer.testing import CliRunner

from rmcore.cli import app
from rmcore.desk import sign_in
from rmcore.store.workspace import SAMPLES_INSTALLED

AUTH = "[auth]\n" + "".join(f'{key} = "x"\n' for key in sign_in.AUTH_KEYS)
ACCESS = '[access]\nallow = ["@example.com"]\n'


@pytest.fixture
def serve(monkeypatch, workspace):
    """Run `rmcore serve` up to the point where a server would start. None is started."""
    workspace.set(SAMPLES_INSTALLED, True)

    def invoke(*arguments, secrets=None):
        started = []
        monkeypatch.setattr(runpy, "run_module", lambda *_, **__: started.extend(sys.argv))
        monkeypatch.setattr(sys, "argv", [])
        if secrets:
            (workspace.folder / "secrets.toml").write_text(secrets)
        return CliRunner().invoke(app, ["serve", *arguments]), started

    return invoke


def test_the_default_is_loopback(serve):
    assert "--server.address=127.0.0.1" in serve()[1]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "desk.example.com", "127.0.0.1.example.com"])
def test_other_hosts_are_refused_without_sign_in(serve, host):
    result, started = serve("--host", host)
    assert result.exit_code == 1 and "--behind-proxy" in result.output and not started


def test_sign_in_or_a_proxy_lifts_the_refusal(serve):
    assert serve("--host", "desk.example.com", "--behind-proxy")[1]
    assert serve("--host", "desk.example.com", secrets=AUTH + ACCESS)[1]


@pytest.mark.parametrize(
    "secrets",
    [
        AUTH,
        ACCESS,
        AUTH + "[access]\nallow = []",
        "[auth",
        AUTH + ACCESS + "hours = 0",
        AUTH + ACCESS + 'hours = "12"',
    ],
)
def test_half_made_sign_in_stops_the_server(serve, secrets):
    result, started = serve(secrets=secrets)
    assert "secrets.toml" in result.output and not started


def test_the_public_address_may_open_the_websocket(serve):
    started = serve("--behind-proxy", "--public-url", "https://desk.example.com:8443/x")[1]
    assert "--server.corsAllowedOrigins=https://desk.example.com:8443" in started
    result, started = serve("--public-url", "desk")
    assert "no address such as" in result.output and not started


@pytest.mark.parametrize(
    ("hours_ago", "access", "expired"),
    [(11.9, {}, False), (12.1, {}, True), (13, {"hours": 24}, False), (1, {"hours": 0.5}, True)],
)
def test_a_sign_in_lasts_twelve_hours_by_default(hours_ago, access, expired):
    issued = time.time() - hours_ago * 3600
    assert sign_in.expired({"iat": issued, "exp": issued + 300}, access) is expired
    assert sign_in.expired({}, access)


@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
def test_no_address_is_looked_up(serve, monkeypatch, host):
    """Streamlit's own greeting and origin check, with mocks in place of its two lookups."""
    lookup = Mock(return_value=None)
    for name in "get_external_ip", "get_internal_ip":
        monkeypatch.setattr(net_util, name, lookup)
    started = serve("--host", host, "--behind-proxy")[1]
    options = dict(flag[2:].split("=") for flag in started if flag.startswith("--"))
    monkeypatch.setattr(config, "is_manually_set", options.__contains__)
    with patch_config_options(options | {"server.headless": True}):
        bootstrap._print_url(is_running_hello=False)  # This comes before the app is loaded.
        runpy.run_path(str(Path(__file__).parents[2] / "app.py"))
        assert not server_util.is_url_from_allowed_origins("https://strange.example.com")
    assert not lookup.called


@pytest.mark.parametrize(
    ("user", "admitted"),
    [
        ({"email": "Analyst@Example.com"}, True),
        ({"email": "guest@example.org"}, True),
        ({"email": "other@example.org"}, False),
        ({"email": "analyst@notexample.com"}, False),
        ({"email": "analyst@example.com", "email_verified": False}, False),
        ({"name": "analyst@example.com"}, False),
    ],
)
def test_the_allow_list(user, admitted):
    assert sign_in.allowed(user, ["@example.com", "guest@example.org"]) is admitted
