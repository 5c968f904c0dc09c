from pathlib import Path

import streamlit as st
from starlette.middleware import Middleware

import server
from rmcore.desk import sign_in

server.forgo_address_lookups()
secrets = sign_in.secrets()
app = st.App(
    Path(__file__).parent / "pages" / "_shell.py",
    secrets=secrets or None,
    middleware=[Middleware(server.SignInGate, secrets)] if secrets else [],
    on_script_error=server.explain,
)
