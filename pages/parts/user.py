"""Who is visiting."""

import getpass
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.errors import StreamlitSecretNotFoundError

from rmcore.desk import sign_in

NOT_LISTED = "Your account is not on the list of those who may use this Revenue Desk."
NO_EMAIL = (
    "Your sign-in came without an e-mail address, which Revenue Desk needs to know who you are. "
    "Ask whoever runs it to have the provider put the email claim into the ID token."
)


def signing_in() -> bool:
    try:
        return "auth" in st.secrets
    except StreamlitSecretNotFoundError:
        return False


def admitted() -> bool:
    """Whether the visitor may see the data."""
    if not signing_in():
        return True
    return _signed_in() and sign_in.allowed(st.user.to_dict(), _access().get("allow", []))


def admit() -> None:
    """Stop here, before anything is read, unless the visitor may see the data."""
    if admitted():
        return
    st.title("Revenue Desk", anchor=False)
    if not _signed_in():
        st.info("Sign in to see Revenue Desk.")
        st.caption(f"A sign-in lasts {_access().get('hours', sign_in.HOURS):g} hours.")
        st.button("Sign in", on_click=st.login, type="primary")
    else:
        st.warning(NOT_LISTED if st.user.get("email") else NO_EMAIL)
        st.button("Sign out", on_click=st.logout)
    st.stop()


def account() -> str:
    """The signed-in e-mail address, or nothing for the one user on this computer."""
    return str(st.user["email"]) if signing_in() else ""


def name_input(where: DeltaGenerator, key: str) -> str:
    """The name for the log. A signed-in user cannot change it."""
    if email := account():
        name = f"{st.user['name']} ({email})" if st.user.get("name") else email
        where.text_input("Your name", name, key=f"{key} who", disabled=True, width=220)
        return name
    with suppress(KeyError, OSError):
        st.session_state.setdefault("name", getpass.getuser())
    name = where.text_input(
        "Your name", st.session_state.get("name", ""), key=f"{key} who", width=220
    )
    st.session_state["name"] = name
    return name


def _access() -> Mapping[str, Any]:
    return st.secrets.get("access", {})


def _signed_in() -> bool:
    return bool(st.user.is_logged_in) and not sign_in.expired(st.user.to_dict(), _access())
