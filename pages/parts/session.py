"""The workspace, and caching."""

import os
from collections.abc import Callable
from operator import attrgetter
from typing import Any, ParamSpec, TypeVar, cast

import streamlit as st

from rmcore.desk import sample_datasets
from rmcore.desk.advisor import Advisor
from rmcore.store.market import Market
from rmcore.store.workspace import Workspace

P = ParamSpec("P")
R = TypeVar("R")


def workspace() -> Workspace:
    return _open(os.environ.get("RMCORE_HOME"))


def cached(progress: str, entries: int = 8) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Keep a function's latest results for all visitors, who must not change them.

    Pass markets and small frozen settings, never a large frame: Streamlit hashes only a sample
    of one, and would return a stale result. `progress` shows while the function runs.
    """
    keys: dict[str | type, Callable[[Any], str]] = dict.fromkeys(
        (Market, Advisor), attrgetter("key")
    )
    cache = st.cache_resource(show_spinner=progress, max_entries=entries, hash_funcs=keys)
    return cast(Callable[[Callable[P, R]], Callable[P, R]], cache)


@st.cache_resource(show_spinner="Preparing the simulated samples…", max_entries=1)
def _open(folder: str | None) -> Workspace:
    opened = Workspace(folder)
    sample_datasets.install_once(opened)
    return opened
