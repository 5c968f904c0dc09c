from pathlib import Path

import streamlit as st

import server
from rmcore.desk import sign_in

server.forgo_address_lookups()
secrets = sign_in.secrets()
app = st.App(
    Path(__file__).parent / "pages" / "_shell.py",
    secrets=secrets or None,
    routes=[server.PLOTLY],
    middleware=server.gates(secrets),
    on_script_error=server.explain,
)
