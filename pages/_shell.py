"""The menu, and the frame around every page."""

from pathlib import Path

import streamlit as st

from parts import picker, pin, show, user
from parts.menu import HOME, HOTEL_TITLES, MENU, TITLES

HERE = Path(__file__).parent

st.set_page_config(
    page_icon=str(HERE / "parts" / "icon.svg"), layout="wide", initial_sidebar_state=300
)
st.logo(str(HERE / "parts" / "logo.svg"))
# A hidden page keeps its address, where it says what it needs.
hidden = picker.pages_left_out() if user.admitted() else set()
titles = HOTEL_TITLES if user.admitted() and picker.hotel_in_view() else TITLES
pages = {
    section: [
        st.Page(
            HERE / f"{entry.name}.py",
            title=titles[entry.name],
            icon=f":material/{entry.icon}:",
            url_path=entry.name,
            visibility="hidden" if entry.name in hidden else "visible",
        )
        for entry in entries
    ]
    for section, entries in MENU.items()
}
# A default page has the bare address only, so the home page is listed twice.
home = pages[""][0]
pages[""][:1] = [
    st.Page(HERE / f"{HOME}.py", title=home.title, icon=home.icon, url_path="home", default=True),
    st.Page(HERE / f"{HOME}.py", title=home.title, url_path=HOME, visibility="hidden"),
]
page = st.navigation(pages, position="top")
user.admit()
entry = {titles[e.name]: e for entries in MENU.values() for e in entries}[page.title]
pin.start_page(entry.name)
show.amounts_in("")
if message := st.session_state.pop("done", None):
    st.toast(show.plain(message))
with st.container(horizontal=True, vertical_alignment="bottom"):
    st.title(page.title, anchor=False, width="content")
    st.caption(entry.question)
    if user.account():
        st.button("Sign out", on_click=st.logout, type="tertiary")
with show.plain_errors():
    page.run()
