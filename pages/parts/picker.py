"""The market picker that all pages share. Its choice lives in the URL."""

from collections.abc import Callable
from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import pin, show
from parts.session import workspace
from rmcore import InputError
from rmcore.desk.needs import NEEDS, empty_pages, lacks
from rmcore.figures.words import count, day
from rmcore.store.market import Market, markets
from rmcore.store.workspace import Workspace
from rmcore.tables.capacity import Capacity
from rmcore.tables.schema import MARKET_FIELDS, SCHEMAS

EXAMPLES = Path(__file__).parents[2] / "data"
AMOUNTS = ("bid_price", "fee", "tax", "floor", "ceiling")  # Typed for one market only.
LABELS = {"carrier": "Airline"}


def pick(page: str) -> Market:
    """The chosen market, which has what `page` needs. Otherwise say what is missing, and stop."""
    market = pick_any(page)
    if lacks(market, page):
        offer_template(market, page)
        st.stop()
    return market


def pick_any(page: str) -> Market:
    """The chosen market, even if it lacks what `page` needs."""
    everything = markets(workspace())
    if not everything:
        st.info("Nothing is loaded yet.")
        st.page_link(
            "data.py", label="Upload a file, or bring back the samples", icon=":material/upload:"
        )
        st.stop()
    wanted = _wanted(everything)
    if not wanted.dataset.simulated:  # The samples are then listed only once one is asked for.
        everything = [market for market in everything if not market.dataset.simulated]
    able = {market.dataset for market in everything if not lacks(market, page)}

    def is_listed(market: Market) -> bool:
        """A sample gives way to one that can show the page. The user's own data never does."""
        return not lacks(market, page) or not (market.dataset.simulated or market.dataset in able)

    listed = list(filter(is_listed, everything)) or everything
    market = _nearest(listed, wanted)
    row = show.controls()
    _field(row, "Dataset", listed, market, lambda m: m.dataset.name, width=show.WIDE)
    peers = [m for m in listed if m.dataset == market.dataset]
    for field in (field for field in MARKET_FIELDS if field in market.fields):
        peers = _field(row, LABELS.get(field, field.title()), peers, market, _getter(field))
    if len(peers) > 1 or (not market.fields and market.name != market.dataset.name):
        _field(row, "Market", peers, market, lambda m: m.name, width=show.WIDE)
    if st.session_state.get("shown market", address(market)) != address(market):
        st.session_state.update({key: None for key in AMOUNTS if st.session_state.get(key)})
    st.session_state["shown market"] = address(market)
    if _in_url() != address(market):
        st.query_params.update(address(market))
    return market


def pages_left_out() -> set[str]:
    """Those that the user's own data cannot fill. While the samples are in view, there are none."""
    own, wanted = _in_view()
    return set() if wanted is None or wanted.dataset.simulated else empty_pages(own)


def hotel_in_view() -> bool:
    """Whether the menu is a hotelier's. A sample without stays gives way to another on Network."""
    wanted = _in_view()[1]
    if wanted is None:
        return False
    return "stays" in wanted.has if wanted.dataset.simulated else wanted.dataset.hotel


def _in_view() -> tuple[list[Market], Market | None]:
    """The user's own markets, and one of the dataset that was asked for, or else their first."""
    try:
        everything = markets(Workspace())  # Not `workspace`, which may wait for the samples.
    except InputError:  # The page says what is wrong.
        return [], None
    own = [market for market in everything if not market.dataset.simulated]
    wanted = _in_url() or st.session_state.get("wanted market", {})
    named = [market for market in everything if market.dataset.name == wanted.get("dataset")]
    return own, next(iter(named + own), None)


def address(market: Market) -> dict[str, str]:
    """The query parameters that open a page on this market."""
    return {"dataset": market.dataset.name, "market": market.name}


def link(market: Market, page: str, label: str, **query: str) -> None:
    st.page_link(
        f"{page}.py",
        label=f":primary[{show.plain(label)}]",
        icon=":material/arrow_forward:",
        query_params=address(market) | query,
    )


def forward(key: str, tabs: list[str], page: str) -> None:
    """A link to one of these tabs opens the page that has its view."""
    query = st.query_params.to_dict()
    if (tab := query.pop(key, None)) in tabs:
        departure = query.pop("forecast_departure", "").partition(" ")[2]
        if departure:
            query["departure"] = f"{query.pop('forecast_flight', '')} {departure}".strip()
        st.switch_page(f"{page}.py", query_params=query | {f"{page}_tab": str(tab)})


def choose(market: Market) -> None:
    st.session_state["wanted market"] = address(market)
    st.query_params.update(address(market))


def status(market: Market, *remarks: str) -> None:
    """One line on what is shown: whether it is simulated, the data's date, and any Markdown."""
    facts = ["Simulated data"] if market.dataset.simulated else []
    parts = [f":violet-badge[{fact}]" for fact in facts]
    dated = [f"Data to {day(market.today)}"] if market.today else []
    show.amounts_in(market.currency)
    pin.about(market.name, *facts, *dated)
    pin.describe(*map(str, market.decisions))
    parts += [*dated, *remarks]
    if market.decisions:
        parts.append(f":blue-badge[{count(len(market.decisions), 'decision')} in force]")
    in_force = "\n".join(f"- {show.plain(decision)}" for decision in market.decisions)
    if parts:
        st.markdown(f":small[{' · '.join(parts)}]", help=in_force or None, width="content")


def capacity_remarks(capacity: Capacity, typed: int | None) -> list[str]:
    """For the status line, where the capacity in use is not the data's own."""
    if typed is None and capacity.seats and not capacity.stated:
        return [f"No capacity in the data: {capacity.seats:,} is the most ever sold"]
    if typed is not None and capacity.stated and typed != capacity.seats:
        return [f"Capacity {typed:,} as typed, {capacity.seats:,} in the data"]
    return []


def offer_template(market: Market, page: str) -> None:
    needs = lacks(market, page)
    # Without bookings, it goes without saying that their columns are missing too.
    missing = [NEEDS[n] for n in needs if n in SCHEMAS or "snapshots" not in needs]
    what = " and ".join(words for words, *_ in missing)
    st.info(show.plain(f"This page needs {what}, which “{market.dataset.name}” does not have."))
    row = st.container(horizontal=True, vertical_alignment="center")
    for file in dict.fromkeys(file for _, *files in missing for file in files):
        content = (EXAMPLES / file).read_bytes
        row.download_button(f"Template: {file}", content, file, icon=":material/download:")
    for sample in markets(workspace()):
        if sample.dataset.simulated and not lacks(sample, page):
            row.button("See it on a sample", on_click=choose, args=(sample,))
            break
    row.page_link("data.py", label="Add a file", icon=":material/upload:")


def _in_url() -> dict[str, str]:
    return {
        name: st.query_params[name] for name in ("dataset", "market") if name in st.query_params
    }


def _wanted(everything: list[Market]) -> Market:
    """The market that a link or the user last asked for, whichever page could show it."""
    linked = _in_url()
    if linked and linked != st.session_state.get("shown market"):
        st.session_state["wanted market"] = linked
    wanted = st.session_state.get("wanted market", {})
    for market in everything:
        if wanted.items() <= address(market).items():
            return market
    if len(namesakes := [m for m in everything if m.name == wanted.get("market")]) == 1:
        show.note(
            f"The link's dataset is not here, but {namesakes[0].dataset.name} has its market."
        )
        st.session_state["wanted market"] = address(namesakes[0])
        return namesakes[0]
    del st.session_state["wanted market"]
    show.warning(
        f"{' · '.join(wanted.values())} is not in this workspace, so another market is shown."
    )
    return next((m for m in everything if m.dataset.name == wanted.get("dataset")), everything[0])


def _nearest(options: list[Market], market: Market) -> Market:
    def likeness(other: Market) -> tuple[bool, ...]:
        same = (other.fields.get(field) == market.fields.get(field) for field in MARKET_FIELDS)
        kind = other.dataset.simulated == market.dataset.simulated
        return other.dataset == market.dataset, kind, other.name == market.name, *same

    return max(options, key=likeness)


def _getter(field: str) -> Callable[[Market], str]:
    return lambda market: market.fields.get(field, "")


def _field(
    row: DeltaGenerator,
    label: str,
    options: list[Market],
    market: Market,
    value: Callable[[Market], str],
    width: int = show.NARROW,
) -> list[Market]:
    """One box of the picker. Returns the markets that share its value."""
    key = f"picker {label}"

    def changed() -> None:
        choose(_nearest([m for m in options if value(m) == st.session_state[key]], market))

    st.session_state[key] = value(market)
    values = list(dict.fromkeys(map(value, options)))
    row.selectbox(label, values, key=key, on_change=changed, width=width)
    return [m for m in options if value(m) == value(market)]
