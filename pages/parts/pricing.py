"""The controls and the estimate that the Elasticity, Prices and BDAF pages share."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import inputs, picker, pin, show
from parts.session import cached, workspace
from rmcore import InputError
from rmcore.advice.bid_prices import MOST_ROUNDS
from rmcore.advice.demand.to_come import STAKE_DAYS
from rmcore.advice.ladder import lowest_classes
from rmcore.advice.price_list import PriceLimits
from rmcore.desk import estimation, own_rates, runs
from rmcore.desk.advisor import Advisor
from rmcore.desk.needs import lacks
from rmcore.figures.words import GLOSSARY, Words, count, day
from rmcore.pricing.costs import Costs
from rmcore.pricing.elasticity.views import Coverage, View
from rmcore.store.estimates import ModelSettings
from rmcore.store.market import Market
from rmcore.tables.days import clock
from rmcore.tables.snapshots import flights

USUAL_DBD = 14
AXIS_NAMES = {"days_before": "DbD", "departure_time": "Time", "departure_date": "Date"}
AXIS_COLUMNS = {
    "days_before": show.Column("DbD", show.WHOLE),
    "departure_time": show.Column("Departure time", show.CLOCK),
    "departure_date": show.Column("Date", show.DATE),
}
UNSETTLED = (
    f"The network's bid prices had not settled after {MOST_ROUNDS} rounds, so some may be off."
)
ASSIGNED = {"assigned": show.Column("Sensitivity assigned", show.MARK, "Set by a decision.")}


@dataclass(frozen=True)
class Viewpoint:
    """A market's estimate, seen from one point."""

    advisor: Advisor
    settings: ModelSettings
    coverage: Coverage
    view: View
    bid_price: float
    bid_source: str
    departure: pd.Series | None = None  # Its row of the price list, if it is on sale.
    today: bool = False  # Whether the view is that departure as it stands now.

    @property
    def market(self) -> Market:
        return self.advisor.market

    @property
    def points(self) -> pd.DataFrame:
        return self.coverage.points(self.view)

    @property
    def doubts(self) -> list[str]:
        return self.advisor.doubts(self.view.point())

    @property
    def measured(self) -> bool:
        return self.advisor.measured(self.view.point())

    @property
    def advice(self) -> pd.Series | None:
        return self.departure if self.today else None

    @property
    def current_price(self) -> float:
        if self.advice is not None:
            return self.advice["price"]
        if "price_inferred" in self.market.has:  # What one booking paid says little.
            point = self.view.point()
            return self.advisor.curve.usual.price(point, point["days_before"].to_numpy())[0]
        return self.coverage.price_at(self.view)

    @property
    def when(self) -> str:
        days = f"at {self.view.days_before} {self.market.words.days_before}"
        return "for the next days" if self.today else days


@cached("Reading the bookings…")
def coverage_of(market: Market) -> Coverage:
    return Coverage.of(market.to_learn_from(market.totals))


def advisor_of(
    market: Market, settings: ModelSettings, costs: Costs | None = None, *, fitted: bool = False
) -> Advisor:
    try:
        with st.spinner("Estimating demand…"):
            return _kept(
                runs.advisor(workspace(), market, settings, costs, fitted=fitted),
                workspace().folder,
            )
    except InputError as error:
        raise InputError(with_decisions(market, str(error))) from error


def with_decisions(market: Market, problem: str) -> str:
    """One of them may be its cause."""
    in_force = "; ".join(map(str, market.decisions))
    return (
        f"{problem} In force, to undo on the Decisions page: {in_force}." if in_force else problem
    )


@cached("Estimating demand…")
def _kept(advisor: Advisor, folder: Path) -> Advisor:
    """An equal one from an earlier visit has its advice worked out already."""
    return advisor


@cached("Working out prices…")
def price_list(advisor: Advisor, limits: PriceLimits) -> pd.DataFrame:
    table = advisor.price_list(limits)
    on_sale = table["recommended"].mask(table["off_sale"])
    table["lowest_class"] = lowest_classes(advisor.prospects.terms.fares, on_sale)
    return table.assign(flight=flights(table), name=names_of(table))


def names_of(departures: pd.DataFrame) -> pd.Series:
    """As they stand in a page's address."""
    dates = departures["departure_date"].map(day).astype("str")
    return (flights(departures).fillna("") + " " + dates).str.strip()


def advice_for(advisor: Advisor) -> pd.DataFrame:
    """The price list as the Prices page opens on it, and empty where there is none."""
    try:
        return price_list(advisor, own_rates.limits(advisor.market))
    except InputError:
        return pd.DataFrame()


def viewpoint_of(market: Market) -> Viewpoint:
    """Draw the controls in the side panel, and the status line."""
    row = show.controls()
    settings, costs = settings_controls(market)
    advisor = advisor_of(market, settings, costs, fitted=True)
    advisor.require_model()
    coverage = coverage_of(market)
    view = _view_controls(coverage, row)
    departure = _departure(advice_for(advisor), view)
    if departure is None:
        bid = advisor.curve.usual_bid_price(view.point())[0]
        source = "the usual one"
    else:
        bid = departure["bid_price"]
        source = "as of today"
    typed = inputs.amount(row, "Bid price", "bid_price", f"{bid:,.0f}", help=GLOSSARY["Bid price"])
    status(advisor, settings, view.point())
    pin.setting("DbD", str(view.days_before))
    if typed is not None:
        return Viewpoint(advisor, settings, coverage, view, typed, "as typed", departure)
    if departure is None or departure["days_before"] != view.days_before:
        return Viewpoint(advisor, settings, coverage, view, bid, source, departure)
    view = replace(view, days_before=int(departure["selling_day"]))
    return Viewpoint(advisor, settings, coverage, view, bid, source, departure, today=True)


def status(advisor: Advisor, settings: ModelSettings, points: pd.DataFrame) -> None:
    """When the estimate was made, whether to trust it, and what the advice rests on."""
    remarks = []
    doubts = advisor.doubts(points)
    if advisor.model:
        estimate = estimation.current(workspace(), advisor.market, settings)
        remarks.append(f"Estimated {day(estimate.made)}, next on {day(estimate.due)}")
    if advisor.model and doubts:
        remarks.append(":orange-badge[⚠ Suspicious]")
        pin.describe("Suspicious estimate")
    if advisor.tested and advisor.measured(points):
        remarks.append(":green-badge[✓ Sensitivity measured by a price test]")
    elif advisor.model and advisor.measured(points) and not advisor.inputs.by_class:
        by_decision = " by a decision" if advisor.model.suspicious else ""
        remarks += [f":green-badge[✓ Trusted{by_decision}]", "Sensitivity measured"]
    else:
        remarks.append("Sensitivity assumed")
    picker.status(advisor.market, *remarks)


def caveats(advisor: Advisor, doubts: list[str]) -> None:
    """Why the estimate is suspicious, or what it rests on."""
    model = advisor.model
    if doubts:
        show.warning(*doubts, title="Why the sensitivity is assumed, and not measured")
        if not lacks(advisor.market, "prices"):
            picker.link(
                advisor.market, "prices", "Measure it with a price test", prices_tab="Price test"
            )
    elif model and model.suspicious and not advisor.tested:
        show.note(" ".join(["Overruled by a decision:", *model.suspicious]))
    if advisor.routes and not advisor.routes.converged:
        show.warning(UNSETTLED)
    if advisor.inputs.by_class:
        show.note(
            "Customers here book dearer classes while cheaper ones are open. So each class is "
            "assumed to have its own customers, and stays open while it pays the bid price."
        )
    if model and model.stray_prices:
        strays = count(model.stray_prices, "snapshot")
        show.note(f"Left out for a price far from all others: {strays}.")
    if model and model.stages == 1 and not doubts and not advisor.tested:
        show.note(
            "The estimate allows for prices that follow the pace of bookings. If they also "
            "follow what the data does not show, sensitivity is understated."
        )


def show_effect(now: pd.DataFrame, after: Advisor, limits: PriceLimits) -> None:
    """What the last decision of `after` does to the price list `now`."""
    words = after.market.words

    def effect(when: str, prices: pd.DataFrame) -> show.Metric:
        rows = prices[after.market.decisions[-1].covers(prices)]
        gain = rows["margin_change"].sum(min_count=1)
        detail = f"Margin {words.money(gain, '+z,.0f')} in {STAKE_DAYS} days"
        return show.Metric(
            when, words.money(rows["recommended"].mean()), detail if pd.notna(gain) else None
        )

    recommended = effect(f"Average {words.price} as recommended", now)
    show.metrics([recommended, effect("With this decision", price_list(after, limits))])


def departure_note(departure: pd.Series, words: Words) -> None:
    """The figures that every page gives for a departure on sale."""
    show.note(
        f"{departure['name']} today: forecast {departure['forecast']:,.0f} {words.seats}, "
        f"bid price {words.money(departure['bid_price'])}. {departure['reason']}"
    )


def _departure(table: pd.DataFrame, view: View) -> pd.Series | None:
    if table.empty:
        return None
    rows = table[table["departure_date"] == view.departure_date]
    if view.departure_time is not None and "departure_time" in rows:
        rows = rows[rows["departure_time"].round(4) == view.departure_time]
    return rows.sort_index().iloc[0] if len(rows) else None


def settings_controls(market: Market) -> tuple[ModelSettings, Costs]:
    panel = inputs.settings()
    usual = Costs.of(market.table("fares"))
    effects = {"linear": "Linear", "smooth": "Smooth"}
    tip = "Whether each step in price costs the same share of demand, or that share may vary."
    effect = inputs.switch(panel, "Price effect", effects, "effect", help=tip)
    two_stages = "bid_price" not in market.has or panel.toggle(
        "Two stages",
        True,
        key="two_stages",
        bind="query-params",
        help="Takes the bid price as an instrument, unless it follows the departure's own sales.",
    )
    fee = inputs.amount(panel, "Fixed fee", "fee", f"{usual.fixed_fee:g}", help="Per booking.")
    tax = inputs.percent(panel, "Tax %", "tax", "Of the price.", usual.tax_rate, 90.0)
    costs = Costs(usual.fixed_fee if fee is None else fee, tax)
    return ModelSettings(effect, "auto" if two_stages else None), costs


def _view_controls(coverage: Coverage, row: DeltaGenerator) -> View:
    """The X axis, and the point at which the other covariates are held."""
    axis = coverage.axes[0]
    weekday = None
    if len(coverage.axes) > 1:
        axes = {name: AXIS_NAMES[name] for name in coverage.axes}
        axis = inputs.switch(row.container(width=show.WIDE), "X axis", axes, "axis")
    if coverage.weekdays:
        weekday = inputs.select(row, "Weekday", coverage.weekdays, "weekday", width=show.NARROW)
    first, last = map(int, coverage.by_days_before.index[[0, -1]])
    typed = row.number_input(
        "DbD",
        first,
        last,
        None,
        placeholder="Today" if coverage.today else str(USUAL_DBD),
        key="dbd",
        bind="query-params",
        help=f"{GLOSSARY['DbD']} If empty, a date on sale is seen as it stands today.",
        width=show.DIGITS,
    )
    view = View(axis, min(max(USUAL_DBD, first), last) if typed is None else typed, weekday)
    if coverage.today:
        dates = coverage.dates_on(weekday)
        soon = min(int(dates.searchsorted(coverage.today + pd.Timedelta(days=8))), len(dates) - 1)
        date = inputs.dated(row, "Date", {date: day(date) for date in dates}, "date", dates[soon])
        view = replace(view, departure_date=date)
        if typed is None and first < (ahead := (date - coverage.today).days) <= last:
            view = replace(view, days_before=ahead)
    if coverage.times:
        times = {time: clock(time) for time in coverage.times_on(view.departure_date)}
        time = inputs.select(row, "Departure time", times, "time", width=show.NARROW)
        view = replace(view, departure_time=time)
    return view
