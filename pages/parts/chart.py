"""A Plotly chart that updates in place, where Streamlit's own is built anew on every change."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import plotly
import plotly.graph_objects as go
import streamlit as st

from rmcore.figures.style import SERIES

# A shadow DOM would break hover and clicks.
_component = st.components.v2.component(
    "chart", js=Path(__file__).with_suffix(".js").read_text("utf-8"), isolate_styles=False
)


def draw(figure: go.Figure, title: str, on_click: Callable[[str], None] | None = None) -> None:
    """The title must be unique on the page. A click gives a point's `customdata`."""
    key = f"chart-{hashlib.sha256(title.encode()).hexdigest()[:16]}"

    def clicked() -> None:
        if on_click and (value := st.session_state[key].get("click")):
            on_click(value)

    data = {
        "figure": figure.to_json(validate=False),
        "name": key,
        "title": title,
        "source": f"plotly.js?{plotly.__version__}",  # `server.py` serves it.
        "colours": SERIES,
        "clickable": on_click is not None,
    }
    _component(key=key, data=data, height=figure.layout.height or 380, on_click_change=clicked)
