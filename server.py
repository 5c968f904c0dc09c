"""What the dashboard needs of its web server that Streamlit does not do by itself."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import plotly
import streamlit as st
from starlette import status
from starlette.middleware import Middleware
from starlette.requests import HTTPConnection, Request
from starlette.responses import FileResponse, PlainTextResponse
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from streamlit import net_util
from streamlit.auth_util import get_cookie_with_chunks
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.web.server.starlette.starlette_app_utils import decode_signed_value
from streamlit.web.server.starlette.starlette_server_config import USER_COOKIE_NAME

from rmcore.desk import sign_in
from rmcore.errors import InputError

# All that the sign-in page needs: any page's empty frame, the scripts and the sign-in itself.
PUBLIC = re.compile(r"/[\w.-]*/?|/static/.*|/auth/log(in|out)|(/\w+)?/_stcore/(health|host-config)")
STRANGER_MESSAGE_BYTES = 2**17  # The sign-in page has only a button to report.


def _plotly_script(_: Request) -> FileResponse:
    """The installed package's own. Its address holds the version, so a browser may keep it."""
    path = Path(plotly.__file__).parent / "package_data" / "plotly.min.js"
    return FileResponse(path, headers={"Cache-Control": "public, max-age=31536000, immutable"})


PLOTLY = Route("/{base:path}plotly.js", _plotly_script)


@dataclass
class SignInGate:
    """Streamlit's routes for uploads and downloads ask nobody who they are. This does."""

    app: ASGIApp
    secrets: Mapping[str, Any]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await self._converse(scope, receive, send)
        elif scope["type"] != "http" or _is_public(scope) or self._admits(self._user(scope)):
            await self.app(scope, receive, send)
        else:
            refusal = PlainTextResponse("Sign in to Revenue Desk first.", status.HTTP_403_FORBIDDEN)
            await refusal(scope, receive, send)

    async def _converse(self, scope: Scope, receive: Receive, send: Send) -> None:
        """A tab that stays open is cut off when its sign-in ends, and returns as a stranger."""
        user = self._user(scope)
        admitted = self._admits(user)
        opening = [await receive()]  # The request to connect.
        if user and sign_in.expired(user, self.secrets.get("access", {})):
            scope = {**scope, "headers": [h for h in scope["headers"] if h[0] != b"cookie"]}
            # A tab that returns asks for nothing, and would seem to have ignored the last click.
            rerun = BackMsg(rerun_script=ClientState()).SerializeToString()
            opening.append({"type": "websocket.receive", "bytes": rerun})

        async def screened() -> Message:
            if opening:
                return opening.pop(0)
            message = await receive()
            small = len(message.get("bytes") or b"") <= STRANGER_MESSAGE_BYTES
            allowed = self._admits(user) if admitted else small
            if allowed or message["type"] != "websocket.receive":
                return message
            await send({"type": "websocket.close", "code": status.WS_1008_POLICY_VIOLATION})
            return {"type": "websocket.disconnect", "code": status.WS_1008_POLICY_VIOLATION}

        await self.app(scope, screened, send)

    def _admits(self, user: Mapping[str, Any]) -> bool:
        access = self.secrets.get("access", {})
        return sign_in.allowed(user, access.get("allow", [])) and not sign_in.expired(user, access)

    def _user(self, scope: Scope) -> dict[str, Any]:
        """What the provider said of the visitor, from the cookie that Streamlit signed."""
        cookies = HTTPConnection(scope).cookies
        secret = self.secrets["auth"]["cookie_secret"]

        def verified(name: str) -> bytes | None:
            return decode_signed_value(secret, name, cookies[name]) if name in cookies else None

        return json.loads(get_cookie_with_chunks(verified, USER_COOKIE_NAME) or "{}")


def gates(secrets: Mapping[str, Any]) -> list[Middleware]:
    """One wherever the pages ask for a sign-in, which Streamlit's own secrets.toml can do too."""
    if not secrets and st.secrets.load_if_toml_exists():
        secrets = st.secrets
    return [Middleware(SignInGate, secrets)] if "auth" in secrets else []


def forgo_address_lookups() -> None:
    """For a WebSocket from a strange origin, Streamlit would ask a web service for our address.

    It has no setting against that.
    """
    for lookup in "get_external_ip", "get_internal_ip":
        setattr(net_util, lookup, lambda: None)


def explain(error: Exception) -> bool:
    """Callbacks and dialogs run outside the page's frame, which would put this into words."""
    if isinstance(error, InputError):
        st.container(border=True).text(str(error))
    return isinstance(error, InputError)


def _is_public(scope: Scope) -> bool:
    base = st.get_option("server.baseUrlPath").strip("/")
    path = scope["path"].removeprefix(f"/{base}") if base else scope["path"]
    return scope["method"] in ("GET", "HEAD") and bool(PUBLIC.fullmatch(path or "/"))
