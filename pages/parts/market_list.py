"""The markets on the home page, as cards of alerts and as a table."""

import streamlit as st

from parts import picker, show, user
from parts.session import workspace
from parts.show import DATE, MONEY, PERCENT, WHOLE, Column
from rmcore.desk import overview
from rmcore.desk.outlook import NEAR
from rmcore.desk.runs import Standing
from rmcore.figures.words import day

AT_ONCE = 6
COLOURS = {  # As in the chart of stakes. Any other kind is a fault, and red.
    "Suspicious": "orange",
    "Prices": "yellow",
    "Pace": "blue",
    "Selling out": "green",
    "Empty": "violet",
}
STAKE = "The money that the alerts concern: margin to gain, or seats at the average fare."
COLUMNS = {
    "market": Column("Market"),
    "dataset": Column("Dataset"),
    "verdict": Column("Estimate"),
    "stake": Column("At stake", MONEY, STAKE),
    "elasticity": Column("Elasticity", show.TWO_DECIMALS),
    "on_hand": Column("On hand", WHOLE, f"For the next {NEAR} days."),
    "pace": Column("Pace", PERCENT),
    "load_factor": Column("Forecast load", PERCENT, f"For the next {NEAR} days."),
    "estimated": Column("Last estimation", DATE),
    "next": Column("Next estimation", DATE),
    "data_to": Column("Data to", DATE),
    "decisions": Column("Decisions in force", WHOLE),
}


def _card(standing: Standing, starred: set[tuple[int, str]]) -> None:
    market, box = standing.market, st.container(border=True, gap="xsmall")
    key, head = (
        (market.dataset.id, market.name),
        box.container(horizontal=True, vertical_alignment="center"),
    )
    head.button(
        "Unstar" if key in starred else "Star",
        key=f"star {key}",
        icon=":material/star:",
        type="primary" if key in starred else "secondary",
        on_click=overview.star,
        args=(workspace(), user.account(), market, key not in starred),
    )
    facts = [
        show.plain(market.dataset.name),
        *[":violet-badge[Simulated]"] * market.dataset.simulated,
    ]
    if (estimate := standing.estimate) and standing.review:
        facts.append(f"Estimated {day(estimate.made)}, next on {day(estimate.due)}")
        facts += [":green-badge[✓ Trusted]"] * bool(standing.review.trusted)
    facts += [":orange-badge[Due]"] * standing.due
    title = f"**{show.plain(market.name)}**  \n:small[{' · '.join(facts)}]"
    head.markdown(title, width="stretch", wrap=True)
    for alert in standing.review.alerts if standing.review else ():
        line = box.container(horizontal=True, vertical_alignment="center", wrap=False)
        line.markdown(f":{COLOURS.get(alert.kind, 'red')}-badge[{alert.kind}]", width=76)
        line.markdown(show.plain(alert.reason), width="stretch", wrap=True)
        line.page_link(
            f"{alert.page}.py",
            label=":primary[Open]",
            query_params=picker.address(market) | alert.query,
        )


def cards(shown: list[Standing], starred: set[tuple[int, str]]) -> None:
    place, pages = st.container(), -(-len(shown) // AT_ONCE)
    page = st.pagination(pages) if pages > 1 else 1
    with place:
        for standing in shown[(page - 1) * AT_ONCE : page * AT_ONCE]:
            _card(standing, starred)
