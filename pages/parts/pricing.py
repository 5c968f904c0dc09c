"""The controls and the estimate that the Elasticity, Prices and BDAF pages share."""

from dataclasses import dataclass, replace

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import picker, pin, show
from parts.session import cached, workspace
from rmcore import InputError
from rmcore.desk import estimates
from rmcore.desk.estimates import Estimate, Settings
from rmcore.desk.market import Market
from rmcore.desk.steering import Steering
from rmcore.figures.words import GLOSSARY, clock, count, day
from rmcore.pricing.views import Costs, Coverage, View

AXIS_NAMES = {"days_before": "DbD", "departure_time": "Time", "departure_date": "Date"}
AXIS_COLUMNS = {
    "days_before": show.Column("DbD", show.WHOLE),
    "departure_time": show.Column("Departure time (hour)", show.ONE_DECIMAL),
    "departure_date": show.Column("Date", show.DATE),
}
ASSIGNED = {"assigned": show.Column("Sensitivity assigned", show.MARK, "Set by a decision.")}


@dataclass(frozen=True)
class Scene:
    """A market's estimate, seen from one point."""

    steering: Steering
    settings: Settings
    coverage: Coverage
    view: View
    bid_price: float
    bid_source: str

    @property
    def market(self) -> Market:
        return self.steering.market

    @property
    def points(self) -> pd.DataFrame:
        return self.coverage.points(self.view)

    @property
    def doubts(self) -> list[str]:
        return self.steering.doubts(self.view.point())


@cached("Reading the bookings…")
def coverage_of(market: Market) -> Coverage:
    return Coverage.of(market.history)


def estimate_of(market: Market, settings: Settings) -> Estimate:
    with st.spinner("Estimating demand…"):
        return estimates.current(workspace(), market, settings)


def steering_of(market: Market, settings: Settings, costs: Costs | None = None) -> Steering:
    try:
        with st.spinner("Estimating demand…"):
            return estimates.steering(workspace(), market, settings, costs)
    except InputError as error:
        if not market.decisions:
            raise
        in_force = "; ".join(map(str, market.decisions))
        raise InputError(f"{error} In force, to undo on the Decisions page: {in_force}.") from error


def scene_of(market: Market) -> Scene:
    """Draw the controls in the side panel, and the status line."""
    row = show.controls()
    settings, costs = settings_controls(market)
    steering, coverage = steering_of(market, settings, costs), coverage_of(market)
    view = _view_controls(coverage, row)
    known = steering.bid_price_at(coverage, view)
    typed = row.number_input(
        "Bid price",
        0.0,
        1e7,
        None,
        5.0,
        "%.0f",
        placeholder=f"{known:,.0f}",
        key="bid_price",
        bind="query-params",
        help=GLOSSARY["Bid price"],
        width=show.NARROW,
    )
    status(steering, settings, steering.doubts(view.point()))
    pin.describe(_in_words(view), *[f"Bid price {typed:,.0f}"] if typed is not None else [])
    bid = (known, steering.bid_source) if typed is None else (typed, "as typed")
    return Scene(steering, settings, coverage, view, *bid)


def status(steering: Steering, settings: Settings, doubts: list[str]) -> None:
    """When the estimate was made, and whether to trust it."""
    estimate = estimate_of(steering.market, settings)
    verdict = ":orange-badge[⚠ Suspicious]" if doubts else ":green-badge[✓ Trusted]"
    if steering.model.suspicious and not doubts:
        verdict = ":green-badge[✓ Trusted by a decision]"
    dates = f"Estimated {day(estimate.made)}, next on {day(estimate.due)}"
    picker.status(steering.market, dates, verdict)
    pin.describe(*["Suspicious estimate"] * bool(doubts))


def caveats(steering: Steering, doubts: list[str]) -> None:
    """Why the estimate is suspicious, or what it rests on."""
    if doubts:
        show.warning(*doubts, title="Why this estimate is suspicious")
    elif steering.model.suspicious:
        show.note(" ".join(["Overruled by a decision:", *steering.model.suspicious]))
    if strays := steering.model.stray_prices:
        show.note(f"Left out for a price far from all others: {count(strays, 'snapshot')}.")
    if steering.model.instrument is None:
        show.note(
            "Prices tend to rise when demand is high. With no instrument, such as bid prices, to "
            "separate the two, price sensitivity is probably understated."
        )


def settings_controls(market: Market) -> tuple[Settings, Costs]:
    panel, usual = st.sidebar.expander("Model settings"), Costs.of(market.table("fares"))
    effect = panel.segmented_control(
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
    two_stages = "bid_price" not in market.has or panel.toggle(
        "Two stages",
        True,
        key="two_stages",
        bind="query-params",
        help="Allows for prices that follow demand, with the bid price as the instrument.",
    )

    def number(label: str, key: str, most: float, default: float) -> float:
        typed = panel.number_input(
            label, 0.0, most, None, 1.0, placeholder=f"{default:g}", key=key, bind="query-params"
        )
        return default if typed is None else typed

    fee = number("Fixed fee per booking", "fee", 1e6, usual.fixed_fee)
    tax = round(number("Tax (% of price)", "tax", 90.0, 100 * usual.tax_rate) / 100, 6)
    return Settings(effect, "auto" if two_stages else None), Costs(fee, tax)


def _view_controls(coverage: Coverage, row: DeltaGenerator) -> View:
    """The X axis, and the point at which the other covariates are held."""
    axis, weekday = coverage.axes[0], None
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
    if coverage.weekdays:
        weekday = row.selectbox(
            "Weekday", coverage.weekdays, key="weekday", bind="query-params", width=show.NARROW
        )
    first, last = map(int, coverage.by_days_before.index[[0, -1]])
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


def _in_words(view: View) -> str:
    date = day(view.departure_date) if view.departure_date else None
    time = None if view.departure_time is None else clock(view.departure_time)
    return ", ".join(filter(None, [view.weekday, date, time, f"{view.days_before} DbD"]))
