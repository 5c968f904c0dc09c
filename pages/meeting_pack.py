import plotly.io
import streamlit as st

from parts import inputs, running, show
from parts.chart import draw
from parts.session import workspace
from parts.show import Metric
from rmcore.desk.overview import at_stake
from rmcore.desk.reports.pack import Pack, Scope, due_for_pack
from rmcore.figures.overview import stakes
from rmcore.figures.words import day
from rmcore.store import pins
from rmcore.store.market import markets


def scope_controls() -> Scope:
    row = show.controls()
    every = [market for market in markets(workspace()) if "snapshots" in market.has]
    names = list(dict.fromkeys(market.dataset.name for market in every))
    dataset = inputs.any_of(row, "Dataset", names, "pack_dataset")
    own = [market.name for market in every if market.dataset.name == dataset]
    chosen = inputs.several(row, "Markets", own, "pack_markets") if len(own) > 1 else []
    return Scope(dataset, tuple(chosen))


scope = scope_controls()
progress = st.empty()
if 0 < len(due := due_for_pack(workspace(), scope)) <= running.FEW and not any(
    s.review for s in due
):
    running.run(due, progress)
pack = Pack.of(workspace(), scope)
listed, alerts, decided = pack.tables.values()
if listed["simulated"].any():
    st.markdown(":small[:violet-badge[Simulated data]]")
show.answer(f"The pack holds {pack.summary}.")
show.metrics(
    [
        Metric("Markets", str(len(listed)), f"{listed['due'].sum()} due for estimation"),
        Metric("Alerts", str(len(alerts)), f"{', '.join(at_stake(alerts))} at stake"),
        Metric("Pinned charts", str(len(pack.pins)), "Pin any chart on its page"),
        Metric("New decisions", str(len(decided)), "Since the last pack"),
    ]
)

row = st.container(horizontal=True, vertical_alignment="center")
if row.button(
    "Build the pack",
    type="primary",
    help="Runs what is due first. Another day's pack lists only later decisions.",
):
    running.run(due_for_pack(workspace(), scope), progress)
    st.session_state["pack"] = Pack.of(workspace(), scope)
    st.session_state["pack"].issue(workspace())
    st.rerun()
built = st.session_state.get("pack")
if built and not built.same_as(pack):
    row.caption("Something has changed since the pack was built. Build it again.")
elif built:
    name = f"revenue-review-{built.made:%Y-%m-%d}"
    for label, make, suffix in (
        ("Pack (HTML)", built.html, "html"),
        ("Tables (Excel)", built.workbook, "xlsx"),
    ):
        row.download_button(
            label, make, f"{name}.{suffix}", on_click="ignore", icon=":material/download:"
        )
    row.caption(f"Built {built.made:%H:%M} UTC with {built.summary}.")

if alerts["stake"].any():
    show.heading("Where most is at stake")
    draw(stakes(alerts), "Where most is at stake")
for pin in pack.pins:
    with st.container(border=True):
        row = st.container(horizontal=True, vertical_alignment="center")
        row.markdown(f"**{show.plain(pin.title)}**", width="stretch")
        row.page_link(f"{pin.page}.py", label="Open the live view", query_params=pin.query)
        row.button("Unpin", key=f"unpin {pin.id}", on_click=pins.remove, args=(workspace(), pin))
        show.note(f"{pin.context} · Pinned {day(pin.made)} by {pin.who}")
        st.text(pin.comment)
        draw(plotly.io.from_json(pin.figure), f"{pin.title}, pin {pin.id}")
