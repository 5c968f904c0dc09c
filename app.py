from pathlib import Path

import streamlit as st

app = st.App(Path(__file__).parent / "pages" / "_shell.py")
