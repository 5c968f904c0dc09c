from pathlib import Path

import streamlit as st

from rmcore.desk import sign_in

app = st.App(Path(__file__).parent / "pages" / "_shell.py", secrets=sign_in.secrets() or None)
