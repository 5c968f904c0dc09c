import streamlit as st

from parts import decide, inputs, picker, pin, running, show, user
from parts.session import workspace
from parts.show import DATE, PERCENT, WHOLE, Column, Metric
from rmcore.demand.forecast.outlook import NEAR
from rmcore.desk import overview, runs
from rmcore.desk.runs import MarketStatus
from rmcore.figures.overview import stakes
from rmcore.figures.words import ALERTS, count, day
from rmcore.store import dismissals, estimates, stars
from rmcore.store.market import Market
from rmcore.store.reviews import Alert

AT_ONCE = 6
BATCH = 3  # Markets that are estimated before the page is drawn again.
COLOURS = {  # As in the chart of stakes. Any other kind is a fault, and red.
    "prices": "yellow",
    "pace": "blue",
    "selling_out": "green",
    "empty": "violet",
}
SENSITIVITY = {True: ":green-badge[✓ Trusted]", False: ":gray-badge[Sensitivity assumed]"}
STAKE = "The money that the alerts concern: margin to gain, or seats at the average fare."
COLUMNS = {
    "market": Column("Market"),
    "dataset": Column("Dataset"),
    "verdict": Column("Estimate"),
    "stake": Column("At stake", WHOLE, STAKE),
    "currency": Column("In"),
    "elasticity": Column("Elasticity", show.TWO_DECIMALS),
    "on_hand": Column("On hand", WHOLE, f"For the next {NEAR} days."),
    "pace": Column("Pace", PERCENT),
    "load_factor": Column("Forecast load", PERCENT, f"For the next {NEAR} days."),
    "estimated": Column("Last estimation", DATE),
    "next": Column("Next estimation", DATE),
    "data_to": Column("Data to", DATE),
    "decisions": Column("Decisions in force", WHOLE),
}


def _at_the_problem(market: Market, alert: Alert) -> dict[str, str]:
    """The query that opens the alert's page on what it is about."""
    if remedy := alert.remedy:
        return decide.bad_data_address(market, alert.page, remedy)
    if alert.kind in ("selling_out", "empty"):
        return {"forecast_tab": "Alerts", "forecast_alert": ALERTS[alert.kind]}
    if alert.kind == "oversold":
        return {"network_tab": "Overbooking"}
    return {"far": "true"} if alert.kind == "prices" else {}


def _card(status: MarketStatus, starred: set[tuple[int, str]]) -> None:
    market = status.market
    box = st.container(border=True, gap="xsmall")
    key = (market.dataset.id, market.name)
    head = box.container(horizontal=True, vertical_alignment="center")
    if head.button(
        "Unstar" if key in starred else "Star",
        key=f"star {key}",
        icon=":material/star:",
        type="primary" if key in starred else "secondary",
    ):
        stars.star(workspace(), user.account(), market, key not in starred)
        st.rerun()
    facts = [show.plain(market.dataset.name)]
    if market.dataset.simulated:
        facts.append(":violet-badge[Simulated]")
    if (estimate := status.estimate) and status.review:
        facts.append(f"Estimated {day(estimate.made)}, next on {day(estimate.due)}")
        if status.review.trusted is not None:
            facts.append(SENSITIVITY[status.review.trusted])
    if status.due:
        facts.append(":orange-badge[Due]")
    title = f"**{show.plain(market.name)}**  \n:small[{' · '.join(facts)}]"
    head.markdown(title, width="stretch", wrap=True)
    if market.today:
        head.page_link(
            "on_the_books.py", label=":primary[On the books]", query_params=picker.address(market)
        )
    for alert in status.review.alerts if status.review else ():
        line = box.container(horizontal=True, vertical_alignment="center", wrap=False)
        line.markdown(f":{COLOURS.get(alert.kind, 'red')}-badge[{ALERTS[alert.kind]}]", width=76)
        line.markdown(show.plain(alert.reason), width="stretch", wrap=True)
        line.page_link(
            f"{alert.page}.py",
            label=":primary[Open]",
            query_params=picker.address(market) | _at_the_problem(market, alert),
        )
        if line.button(
            "Dismiss",
            key=f"dismiss {key} {alert.reason}",
            type="tertiary",
            help="Hide it for everyone, until it changes.",
        ):
            dismissals.dismiss(workspace(), market, alert)
            st.rerun()
    if status.review and status.review.dismissed:
        label = f"Bring back {count(status.review.dismissed, 'dismissed alert')}"
        if box.button(label, key=f"bring back {key}", type="tertiary"):
            dismissals.bring_back(workspace(), market)
            st.rerun()


def cards(shown: list[MarketStatus], starred: set[tuple[int, str]]) -> None:
    place = st.container()
    pages = -(-len(shown) // AT_ONCE)
    page = st.pagination(pages) if pages > 1 else 1
    with place:
        for status in shown[(page - 1) * AT_ONCE : page * AT_ONCE]:
            _card(status, starred)


every = runs.statuses(workspace())
if all(status.market.dataset.simulated for status in every):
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
row = show.controls()
own = runs.own_first(every)
if len(own) < len(every) and not row.toggle("Show the samples", key="samples", bind="query-params"):
    every = own
due = [status for status in every if status.due]
starred = stars.starred_by(workspace(), user.account())

scope = inputs.switch(row, "Show", {name: name for name in ("All markets", "Starred")}, "markets")
names = list(dict.fromkeys(status.market.dataset.name for status in every))
only = inputs.any_of(row, "Dataset", names, "only")
named = []
if len(every) > AT_ONCE:
    named = inputs.several(row, "Markets", sorted({s.market.name for s in every}), "only_markets")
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
    status
    for status in overview.ranked(every)
    if only in (None, status.market.dataset.name)
    and (not named or status.market.name in named)
    and (scope != "Starred" or (status.market.dataset.id, status.market.name) in starred)
]
table, alerts = overview.market_table(shown), overview.alert_table(shown)
needy = [status for status in shown if status.review and status.review.alerts]
pin.draws_on(table["dataset"])
if table["simulated"].any():
    pin.describe("Simulated data")
if not shown:
    show.answer("No market is left. Clear a filter, or show all markets and star your own.")
elif not any(status.review for status in shown):
    show.answer(f"{count(len(shown), 'market is', 'markets are')} due for a first estimation.")
elif len(needy) == 1:
    show.answer(f"{needy[0].market.name} needs a look: it has {count(len(alerts), 'alert')}.")
elif needy:
    first = needy[0].market.name
    markets = count(len(shown), "market")
    show.answer(f"{len(needy)} of {markets} need a look today. Start with {first}.")
else:
    show.answer("Nothing unusual has shown up in the markets estimated so far.")
stake, *others = overview.at_stake(alerts)
stake_detail = f"and {', '.join(others)}" if others else count(len(alerts), "alert")
assumed = sum(status.review.trusted is False for status in shown if status.review)
show.metrics(
    [
        Metric("At stake", stake, stake_detail, STAKE),
        Metric("Sensitivity assumed", str(assumed), "A price test can measure it"),
        Metric("Data faults", str((alerts["kind"] == "data_fault").sum()), "Not yet left out"),
        Metric("Due for estimation", str(table["due"].sum()), "New data, decisions or age"),
    ]
)


def alert_list() -> None:
    cards(shown, starred)
    if alerts["stake"].any():
        show.chart(stakes(alerts), "Where most is at stake")


show.tabs(
    "my_markets_tab",
    {"Alerts": alert_list, "All figures": lambda: show.table(table, COLUMNS, "Markets")},
)

# A few markets are brought up to date unasked, but one that keeps failing is not tried for ever.
tried = st.session_state.setdefault("tried", set())
unasked = [s for s in due if s.market.key not in tried] if len(due) <= running.FEW else []
if wanted := shown if again else due if start else unasked[:BATCH]:
    with progress.container(), show.plain_errors():
        running.run(wanted, st.empty(), refit=again)
        still_due = {s.market.key for s in runs.statuses(workspace()) if s.due}
        tried |= still_due & {s.market.key for s in wanted}
        st.rerun()
