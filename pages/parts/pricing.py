"""The controls and the estimate that the Elasticity, Prices and BDAF pages share."""

from dataclasses import replace

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import picker, show
from parts.session import cached, workspace
from rmcore.desk import estimates
from rmcore.desk.estimates import Estimate, Settings
from rmcore.desk.market import Market
from rmcore.figures.words import GLOSSARY, clock, day
from rmcore.pricing.views import Costs, Coverage, View

AXIS_NAMES = {"days_before": "DbD", "departure_time": "Time", "departure_date": "Date"}


@cached("Reading the bookings…")
def coverage_of(market: Market) -> Coverage:
    return Coverage.of(market.snapshots)


def estimate_of(market: Market, settings: Settings) -> Estimate:
    with st.spinner("Estimating demand…"):
        return estimates.current(workspace(), market, settings)


def status(market: Market, estimate: Estimate) -> None:
    """When the estimate was made, and whether to trust it."""
    reasons = estimate.model.suspicious
    verdict = ":orange-badge[⚠ Suspicious]" if reasons else ":green-badge[✓ Trusted]"
    picker.status(
        market, f"Estimated {day(estimate.made)}", f"Next estimation {day(estimate.due)}", verdict
    )


def settings_controls(market: Market) -> tuple[Settings, Costs]:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    effect = row.segmented_control(
        "Price effect",
        ["linear", "smooth"],
        default="linear",
        required=True,
        format_func=str.capitalize,
        key="effect",
        bind="query-params",
        help="Linear: each step in price costs the same share of demand. "
        "Smooth: that share may vary with the price.",
    )
    usual = Costs.of(market.table("fares"))
    fee = row.number_input(
        "Fixed fee per booking",
        0.0,
        1e6,
        None,
        1.0,
        placeholder=f"{usual.fixed_fee:g}",
        key="fee",
        bind="query-params",
        width=170,
    )
    tax = row.number_input(
        "Tax (% of price)",
        0.0,
        90.0,
        None,
        1.0,
        placeholder=f"{100 * usual.tax_rate:g}",
        key="tax",
        bind="query-params",
        width=170,
    )
    two_stages = "bid_price" not in market.has or row.toggle(
        "Allow for prices that follow demand",
        True,
        key="two_stages",
        bind="query-params",
        help="Fits two stages, with the bid price as the instrument.",
    )
    costs = Costs(
        usual.fixed_fee if fee is None else fee, usual.tax_rate if tax is None else tax / 100
    )
    return Settings(effect, "auto" if two_stages else None), costs


def view_controls(coverage: Coverage, row: DeltaGenerator) -> View:
    """The weekday, the X axis, and the point at which the other covariates are held."""
    axis = coverage.axes[0]
    if len(coverage.axes) > 1:
        axis = row.segmented_control(
            "X axis",
            coverage.axes,
            default=axis,
            required=True,
            format_func=AXIS_NAMES.__getitem__,
            key="axis",
            bind="query-params",
            width=show.WIDE,
        )
    weekday = None
    if coverage.weekdays:
        weekday = row.selectbox(
            "Weekday", coverage.weekdays, key="weekday", bind="query-params", width=show.NARROW
        )
    first, last = coverage.by_days_before.index[[0, -1]].tolist()
    days = row.number_input(
        "DbD",
        first,
        last,
        min(max(14, first), last),
        key="dbd",
        bind="query-params",
        help=GLOSSARY["DbD"],
        width=show.NARROW,
    )
    view = View(axis, days, weekday)
    if coverage.today:
        dates = coverage.dates_on(weekday)
        soon = min(int(dates.searchsorted(coverage.today + pd.Timedelta(days=8))), len(dates) - 1)
        date = row.selectbox(
            "Date",
            list(dates),
            soon,
            format_func=day,
            key="date",
            bind="query-params",
            width=show.WIDE,
        )
        view = replace(view, departure_date=date)
    if coverage.times:
        time = row.selectbox(
            "Departure time",
            coverage.times,
            format_func=clock,
            key="time",
            bind="query-params",
            width=show.NARROW,
        )
        view = replace(view, departure_time=time)
    return view


def bid_price_control(coverage: Coverage, view: View, row: DeltaGenerator) -> tuple[float, str]:
    """The bid price, and where it came from."""
    known = coverage.offered(view, "bid_price")
    typed = row.number_input(
        "Bid price",
        0.0,
        1e7,
        None,
        5.0,
        "%.0f",
        placeholder=f"{known or 0:,.0f}",
        key="bid_price",
        bind="query-params",
        help=GLOSSARY["Bid price"],
        width=show.NARROW,
    )
    if typed is not None:
        return typed, "as typed"
    return (0.0, "none in the data") if known is None else (known, "from the data")


def warn_if_suspicious(estimate: Estimate) -> None:
    if estimate.model.suspicious:
        show.warning(*estimate.model.suspicious, title="Do not price from this estimate")
