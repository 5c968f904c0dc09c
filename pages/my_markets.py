import streamlit as st

from parts import inputs, pin, running, show, user
from parts import market_list as lists
from parts.session import workspace
from parts.show import Metric
from rmcore.desk import estimates, overview, runs
from rmcore.figures.overview import stakes
from rmcore.figures.words import count

every = runs.standings(workspace())
if all(standing.market.dataset.simulated for standing in every):
    row = st.container(horizontal=True, vertical_alignment="center", border=True)
    row.markdown(
        "Revenue Desk tells you how much demand is coming, how it responds to price and what to "
        "charge.  \nStart with the simulated samples, or upload your own booking export.",
        width="stretch",
    )
    row.page_link("data.py", label="Upload your data", icon=":material/upload:")
if not every:
    st.stop()

progress = st.empty()
if not any(standing.review for standing in every):
    running.run(every[:1], progress)  # Something to look at while the others run.
    every = runs.standings(workspace())
due = [standing for standing in every if standing.due]
starred = overview.stars(workspace(), user.account())

row = show.controls()
scope = inputs.switch(row, "Show", {name: name for name in ("All markets", "Starred")}, "markets")
names = list(dict.fromkeys(standing.market.dataset.name for standing in every))
only = inputs.any_of(row, "Dataset", names, "only")
start = row.button(
    f"Estimate {len(due)} due" if due else "Nothing is due",
    type="primary",
    disabled=not due,
    width=show.WIDE,
)
with st.sidebar.expander("Estimation"):
    again = st.button("Estimate all shown again")
    interval = workspace().setting(estimates.INTERVAL, estimates.INTERVAL_DAYS)
    if (days := st.number_input("Days between estimations", 1, 730, interval)) != interval:
        workspace().set(estimates.INTERVAL, days)
        st.rerun()

shown = [
    standing
    for standing in overview.ranked(every)
    if only in (None, standing.market.dataset.name)
    and (scope != "Starred" or (standing.market.dataset.id, standing.market.name) in starred)
]
table, alerts = overview.market_table(shown), overview.alert_table(shown)
needy = [standing for standing in shown if standing.review and standing.review.alerts]
pin.describe(*["Simulated data"] * bool(table["simulated"].any()))
if not shown:
    show.answer("No market is starred here. Show all markets, and star those that are yours.")
elif len(needy) == 1:
    show.answer(f"{needy[0].market.name} needs a look: it has {count(len(alerts), 'alert')}.")
elif needy:
    first, markets = needy[0].market.name, count(len(shown), "market")
    show.answer(f"There are alerts in {len(needy)} of {markets}. Start with {first}.")
else:
    show.answer("None of the markets estimated so far needs a look today.")
show.metrics(
    [
        Metric(
            "At stake", f"{table['stake'].sum():,.0f}", count(len(alerts), "alert"), lists.STAKE
        ),
        Metric(
            "Suspicious", str((table["verdict"] == "Suspicious").sum()), "Sensitivity is assumed"
        ),
        Metric("Data faults", str((alerts["kind"] == "Data fault").sum()), "Not yet left out"),
        Metric("Due for estimation", str(table["due"].sum()), "New data, decisions or age"),
    ]
)


def alert_list() -> None:
    if not alerts["stake"].any():
        return lists.cards(shown, starred)
    left, right = st.columns([3, 2])
    with left:
        lists.cards(shown, starred)
    with right:
        return show.chart(stakes(alerts), "Where most is at stake")


show.tabs(
    "my_markets_tab",
    {"Alerts": alert_list, "All figures": lambda: show.table(table, lists.COLUMNS, "Markets")},
)

# A few markets are brought up to date unasked, but one that keeps failing is not tried for ever.
unasked = len(due) <= running.FEW and st.session_state.get("tried") != [s.market.key for s in due]
if again or start or (due and unasked):
    running.run(shown if again else due, progress, refit=again)
    st.session_state["tried"] = [s.market.key for s in runs.standings(workspace()) if s.due]
    st.rerun()
