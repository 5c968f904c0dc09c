"""The gate alone, in front of an application that only takes messages."""

import asyncio
import json
import time

import pytest
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.runtime.secrets import Secrets
from streamlit.testing.v1.util import patch_config_options
from streamlit.web.server.starlette.starlette_app_utils import create_signed_value

import server

SECRETS = {"auth": {"cookie_secret": "for this test"}, "access": {"allow": ["@example.com"]}}


def cookie(secret="for this test", hours_ago=0):
    user = json.dumps({"email": "analyst@example.com", "iat": time.time() - hours_ago * 3600})
    return [(b"cookie", b"_streamlit_user=" + create_signed_value(secret, "_streamlit_user", user))]


def passed(scope, messages=(b"",)):
    """What the application gets to see of the messages."""
    seen = []
    messages = iter(messages)

    async def receive():
        content = next(messages, None)
        ended = content is None
        return {"type": f"websocket.{'disconnect' if ended else 'receive'}", "bytes": content}

    async def application(scope, receive, send):
        while (message := await receive())["type"] == "websocket.receive":
            seen.append(message["bytes"])

    async def send(message):
        pass

    asyncio.run(server.SignInGate(application, SECRETS)(scope, receive, send))
    return seen


@pytest.mark.parametrize(
    ("method", "path", "public"),
    [
        ("GET", "/", True),
        ("GET", "/elasticity", True),
        ("GET", "/static/js/index.js", True),
        ("GET", "/_stcore/health", True),
        ("GET", "/media/0123.csv", False),
        ("GET", "/_stcore/agent/openapi.json", False),
        ("GET", "/a/later/route", False),
        ("PUT", "/_stcore/upload_file/session/file", False),
        ("POST", "/", False),
    ],
)
def test_only_what_the_sign_in_page_needs_is_public(method, path, public):
    scope = {"type": "http", "method": method, "path": path}
    assert passed(scope | {"headers": cookie()})
    for headers in [], cookie("another secret"), [(b"cookie", b"_streamlit_user=\xe9")]:
        assert bool(passed(scope | {"headers": headers})) == public


def test_a_sign_in_set_up_in_streamlit_s_own_secrets_is_guarded_too(tmp_path, monkeypatch):
    path = tmp_path / "secrets.toml"
    with patch_config_options({"secrets.files": [str(path)]}):
        monkeypatch.setattr(server.st, "secrets", Secrets())
        assert not server.gates({}) and server.gates(SECRETS)
        path.write_text('[auth]\ncookie_secret = "for this test"')
        assert server.gates({})


def test_an_open_tab_is_cut_off_when_its_sign_in_ends(monkeypatch):
    def clicks():
        yield b"in time"
        later = time.time() + 13 * 3600
        monkeypatch.setattr(time, "time", lambda: later)
        yield b"too late"

    assert passed({"type": "websocket", "headers": cookie()}, clicks()) == [b"in time"]


def test_a_tab_that_returns_with_an_ended_sign_in_is_drawn_afresh():
    _, unasked = passed({"type": "websocket", "headers": cookie(hours_ago=13)})
    assert BackMsg.FromString(unasked).WhichOneof("type") == "rerun_script"


def test_a_stranger_cannot_upload_through_the_websocket():
    messages = [b"a click", bytes(2**20)]
    assert passed({"type": "websocket", "headers": []}, messages) == messages[:1]
    assert passed({"type": "websocket", "headers": cookie()}, messages) == messages
