from typing import Any

import pandas as pd
import streamlit as st

from parts import decide, hotel_rates, inputs, inventory, picker, pricing, show
from parts.session import cached
from parts.show import DATE, MONEY, PERCENT, PRICE, WHOLE, Column, Metric
from rmcore.advice.demand.to_come import STAKE_DAYS
from rmcore.advice.price_list import FAR, PriceLimits, Totals
from rmcore.advice.price_tests.plan import MOST_WEEKS
from rmcore.advice.price_tests.promise import Promise, promise
from rmcore.desk import price_tests
from rmcore.desk.price_tests import ONE_DAY, PriceTest
from rmcore.figures import prices as figures
from rmcore.figures.words import count, day, number
from rmcore.store.decisions import LIMITS, Decision
from rmcore.store.market import Market

WHY_WIDTH = 620

picker.forward("prices_tab", ["Override"], "on_the_books")
market = picker.pick("prices")
words = market.words
row = show.controls()
tip = "For this view. To keep one, use the tab under the list."
floor, ceiling = (inputs.amount(row, kind.title(), kind, "None", help=tip) for kind in LIMITS)
step = row.slider("Largest step (%)", 1, 100, 20, key="step", bind="query-params", width=show.WIDE)
far = inputs.toggle(row, f"Only those over {FAR:.0%} off", "far")
limits = PriceLimits(floor, ceiling, step / 100)
settings, costs = pricing.settings_controls(market)
advisor = pricing.advisor_of(market, settings, costs)
pricing.status(advisor, settings, advisor.ahead())
table = pricing.price_list(advisor, limits)
totals = Totals.of(table)


def finding() -> str:
    changes = count(totals.changes, words.price)
    if not totals.changes:
        return f"No {words.price} needs to change."
    if tested := (table["test_factor"] != 1).sum():
        return f"Change {changes}. A price test is running on {count(tested, words.departure)}."
    if totals.assumed == totals.changes:
        return f"Change {changes}. They rest on an assumed sensitivity, so no gain is claimed."
    effect = "add" if totals.margin_change >= 0 else "cost"
    unclaimed = f", without the {totals.assumed:,} that are assumed" if totals.assumed else ""
    return (
        f"Changing {changes} would {effect} {words.money(abs(totals.margin_change))} in margin "
        f"over the next {STAKE_DAYS} days{unclaimed}."
    )


@cached("Trying the draw on your history…")
def promise_of(market: Market, decision: Decision) -> Promise:
    test = PriceTest(market, decision, pd.Timestamp(decision.last))
    return promise(test.snapshots, test.plan)


def plan_downloads(test: PriceTest) -> None:
    labels = {
        "first": "Booked from",
        "last": "Booked to",
        "departure_date": words.departure.capitalize(),
        "factor": f"Factor on the {words.price}",
    }
    show.downloads(test.plan[list(labels)].rename(columns=labels), f"Price test {day(test.first)}")


def show_promise(after: Market) -> None:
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


def plan_test() -> None:
    show.heading("Plan a test")
    show.note(
        f"Each week, a random half of the {words.departures} costs a step more and the rest a step "
        "less. The list above then carries those prices: key them in weekly, and keep uploading."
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

    decide.form(market, "test", draft, show_promise)


def read_test(test: PriceTest) -> None:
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


def price_test() -> None:
    over = [test for test in advisor.tests if test.over]
    for test in [*over[-1:], *(test for test in advisor.tests if not test.over)]:
        read_test(test)
    plan_test()


show.answer(finding())
if "capacity" not in market.has and not advisor.routes:
    inventory.ask_for_capacity(market, stands_in=table["ceiling_shown"].any())
if "price_inferred" in market.has or "stays" in market.has:
    hotel_rates.ask_for_rates(advisor, table)
if totals.stuck:
    held = count(totals.stuck, f"more {words.price}")
    show.note(f"{held} would move with a larger step: the next on the ladder is over {step}% away.")
kept = len(table) - totals.changes
show.metrics(
    [
        Metric("Raise", f"{totals.raises:,}", f"Of {count(len(table), words.departure)} on sale"),
        Metric("Lower", f"{totals.cuts:,}", "Where the gain outweighs the doubt"),
        Metric("Keep", f"{kept:,}", f"{totals.sold_out:,} sold out"),
        Metric(
            "Median bid price", words.money(totals.bid_price), f"What a {words.seat} kept is worth"
        ),
    ]
)

change = {"change": Column("Change", PERCENT)}
prices = {
    "price": Column("Current", PRICE),
    "recommended": Column("Recommended", PRICE, "Within your floor, ceiling and step."),
}
columns = {
    "departure_date": Column(words.departure.capitalize(), DATE),
    "flight": Column("Flight"),
    # Where the current price is only an estimate, the change is surer than the amount.
    **(change | prices if table["recovered"].any() else prices | change),
    "in_test": Column("Test price", show.MARK),
    "reason": Column("Why", width=WHY_WIDTH),
    "recovered": Column("Estimated", show.MARK, f"The current {words.price}, from what was paid."),
    "basis": Column("Basis", help="Whether the response to price is measured or assumed."),
    "margin_change": Column(
        "Margin change", MONEY, f"Over the next {STAKE_DAYS} days, within the {words.price}s known."
    ),
    "days_before": Column("DbD", WHOLE),
    "on_hand": Column("On hand", WHOLE),
    "forecast": Column("Forecast", WHOLE),
    "bid_price": Column("Bid price", MONEY),
    "data_bid_price": Column("Bid price in the data", MONEY),
    "lowest_class": Column("Lowest class", help="That of the recommended price."),
} | pricing.ASSIGNED
listed = table.assign(in_test=table["test_factor"] != 1).dropna(axis="columns", how="all")
listed = listed[listed["far"]] if far else listed
chosen = show.choose_row(listed, columns, f"{words.price}s".capitalize(), "departure", height=290)
departure = table[table["name"] == chosen].head(1)
departure = (departure if len(departure) else table).iloc[0]
pricing.departure_note(departure, words)
label = f"Open or override {departure['name']} in On the books"
picker.link(market, "on_the_books", label, departure=departure["name"])
pricing.caveats(advisor, advisor.doubts(advisor.ahead()))


def preview(after: Market) -> None:
    pricing.show_effect(table, pricing.advisor_of(after, settings, costs), limits)


def limits_and_rounding() -> None:
    decide.price_limit(market, preview)
    decide.rounding(market, preview)


sections = {
    "Charts": lambda: show.chart(
        figures.gaps(table, words), f"Current and recommended {words.price}s"
    ),
    "Floor and ceiling": limits_and_rounding,
    "Price test": price_test,
    "Sensitivity": lambda: decide.sensitivity(market, preview),
}
if advisor.prospects.hotel:
    sections["Public rate"] = lambda: hotel_rates.public_rate(advisor)
show.tabs("prices_tab", sections)
