import runpy
import sys

import pytest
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


@pytest.mark.parametrize("secrets", [AUTH, ACCESS, AUTH + "[access]\nallow = []", "[auth"])
def test_half_made_sign_in_stops_the_server(serve, secrets):
    result, started = serve(secrets=secrets)
    assert "secrets.toml" in result.output and not started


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
