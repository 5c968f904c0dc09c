"""The controls and the estimate that the Elasticity, Prices and BDAF pages share."""

from dataclasses import dataclass, replace

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import inputs, picker, pin, show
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
    typed = inputs.amount(
        row, "Bid price", "bid_price", f"{known:,.0f}", help=GLOSSARY["Bid price"]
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
    panel, usual = inputs.settings(), Costs.of(market.table("fares"))
    effects = {"linear": "Linear", "smooth": "Smooth"}
    tip = "Whether each step in price costs the same share of demand, or that share may vary."
    effect = inputs.switch(panel, "Price effect", effects, "effect", help=tip)
    two_stages = "bid_price" not in market.has or panel.toggle(
        "Two stages",
        True,
        key="two_stages",
        bind="query-params",
        help="Allows for prices that follow demand, with the bid price as the instrument.",
    )
    fee = inputs.amount(panel, "Fixed fee", "fee", f"{usual.fixed_fee:g}", help="Per booking.")
    tax = inputs.percent(panel, "Tax %", "tax", "Of the price.", usual.tax_rate, 90.0)
    costs = Costs(usual.fixed_fee if fee is None else fee, tax)
    return Settings(effect, "auto" if two_stages else None), costs


def _view_controls(coverage: Coverage, row: DeltaGenerator) -> View:
    """The X axis, and the point at which the other covariates are held."""
    axis, weekday = coverage.axes[0], None
    if len(coverage.axes) > 1:
        axes = {name: AXIS_NAMES[name] for name in coverage.axes}
        axis = inputs.switch(row.container(width=show.WIDE), "X axis", axes, "axis")
    if coverage.weekdays:
        weekday = inputs.select(row, "Weekday", coverage.weekdays, "weekday", width=show.NARROW)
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
        date = inputs.select(row, "Date", {date: day(date) for date in dates}, "date", soon)
        view = replace(view, departure_date=date)
    if coverage.times:
        times = {time: clock(time) for time in coverage.times}
        time = inputs.select(row, "Departure time", times, "time", width=show.NARROW)
        view = replace(view, departure_time=time)
    return view


def _in_words(view: View) -> str:
    date = day(view.departure_date) if view.departure_date else None
    time = None if view.departure_time is None else clock(view.departure_time)
    return ", ".join(filter(None, [view.weekday, date, time, f"{view.days_before} DbD"]))
