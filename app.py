from pathlib import Path

import streamlit as st

from rmcore.desk import team

app = st.App(Path(__file__).parent / "pages" / "_shell.py", secrets=team.secrets() or None)
