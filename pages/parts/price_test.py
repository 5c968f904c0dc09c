"""Plan a market's price test, and read it."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from parts import decide, inputs, show
from parts.session import cached
from parts.show import MONEY, WHOLE, Column, Metric
from rmcore.advice.price_tests.plan import MOST_WEEKS
from rmcore.advice.price_tests.promise import Promise, promise
from rmcore.desk import price_tests
from rmcore.desk.advisor import Advisor
from rmcore.desk.price_tests import PriceTest
from rmcore.figures.words import day, number
from rmcore.store.decisions import ONE_DAY, Decision
from rmcore.store.market import Market


@cached("Trying the draw on your history…")
def promise_of(market: Market, decision: Decision) -> Promise:
    test = PriceTest(market, decision, pd.Timestamp(decision.last))
    return promise(test.snapshots, test.plan)


def plan_downloads(test: PriceTest) -> None:
    words = test.market.words
    labels = {
        "first": "Booked from",
        "last": "Booked to",
        "departure_date": words.departure.capitalize(),
        "factor": f"Factor on the {words.price}",
    }
    show.downloads(test.plan[list(labels)].rename(columns=labels), f"Price test {day(test.first)}")


def show_promise(market: Market, after: Market) -> None:
    words = market.words
    found = promise_of(market, after.decisions[-1])
    share = f"{found.cost / found.revenue:.1%} of what books in those weeks"
    show.metrics(
        [
            Metric("Elasticity known to", f"±{found.margin:.2f}", "Most lie between −1 and −2"),
            Metric(
                "Likely cost", words.money(found.cost), share, f"If {words.price}s are right now."
            ),
            Metric(f"{words.seats.capitalize()} in the test", f"{found.bookings:,.0f}"),
        ]
    )
    if found.too_small:
        show.warning("This test is too small to learn from. Choose more weeks or a larger step.")


def plan_test(market: Market) -> None:
    words = market.words
    show.heading("Plan a test")
    show.note(
        f"Each week, a random half of the {words.departures} costs a step more and the rest a step "
        "less. The list above then carries those prices: accept and send them, and keep uploading."
    )
    row = st.container(horizontal=True, vertical_alignment="bottom")
    look: dict[str, Any] = {"bind": "query-params", "width": 140}
    size = row.number_input("Step ± %", 2, 50, 10, key="test_step", **look) / 100
    weeks = row.number_input("Weeks", 1, MOST_WEEKS, 16, key="test_weeks", **look)
    tomorrow = market.today + ONE_DAY
    year = pd.DateOffset(years=1)
    tip = "The first booking day. If empty, the day after the latest data."
    first = row.date_input(
        "Start",
        None,
        tomorrow - year,
        tomorrow + year,
        "test_start",
        tip,
        format=inputs.DATE_FORMAT,
        **look,
    )
    row.markdown(f"Leave out the {words.departures}", width="content")
    skipped = tuple(filter(None, decide.dates_input(market, row, "skip", empty="None is left out")))

    def draft() -> Decision:
        start = pd.Timestamp(first or tomorrow)
        return price_tests.draft(market, start, weeks, size, skipped).decision

    decide.form(market, "test", draft, partial(show_promise, market))


def read_test(advisor: Advisor, test: PriceTest) -> None:
    market = advisor.market
    words = market.words
    state = "is over" if test.over else "is planned" if test.first > market.today else "is running"
    show.heading(f"The test of {day(test.first)} to {day(test.last)} {state}")
    found = test.result
    if found is None:
        show.note("Too few of its bookings have been uploaded to read it. Its full plan is here:")
    elif not found.applied:
        show.warning(
            f"As far as the data shows, the test's {words.price}s were not applied: they differ "
            f"by {found.share_applied:z.0%} of what was planned, give or take "
            f"{2 * found.share_error:.0%}. So it says nothing of the elasticity."
        )
    else:
        used = advisor.own_source
        early = "Wider until it has run its course" if found.progress < 1 else "Its 95% interval"
        joined = "Not until it is over" if used.tested is None else f"Basis: {used.basis}"
        show.metrics(
            [
                Metric(
                    "Elasticity in the test",
                    f"{found.elasticity:.2f}",
                    f"{found.low:.2f} to {found.high:.2f}",
                    early,
                ),
                Metric(
                    "Elasticity in the advice",
                    number(used.tested, ".2f"),
                    joined,
                    "The test, joined with what was known before.",
                ),
                Metric(
                    "Applied", f"{found.share_applied:.0%}", "Of the planned gap between the arms"
                ),
            ]
        )
    if found:
        columns = {
            "arm": Column("Arm"),
            "price": Column(f"Average {words.fare}", MONEY),
            "bookings": Column(f"{words.seats.capitalize()} booked", WHOLE),
            "expected": Column(
                "Expected", WHOLE, "At the usual pace, from each one's sales before."
            ),
            "revenue": Column("Revenue", MONEY, "Before cancellations."),
        }
        arms = found.arms.rename(index=str.capitalize).reset_index(names="arm")
        show.table(arms, columns, f"Arms of the test of {day(test.first)}")
    if not test.over:
        plan_downloads(test)
        with st.expander("Stop it"):
            note = "This stops any planned test too. What was learned is kept."
            decide.form(market, f"stop {test.first}", test.stop, lambda _: show.note(note))


def tests(advisor: Advisor) -> None:
    over = [test for test in advisor.tests if test.over]
    for test in [*over[-1:], *(test for test in advisor.tests if not test.over)]:
        read_test(advisor, test)
    plan_test(advisor.market)
