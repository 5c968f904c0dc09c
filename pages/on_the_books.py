from dataclasses import replace

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import decide, demand, history, inputs, picker, pin, pricing, running, show
from parts.session import cached, workspace
from parts.show import Metric
from rmcore import InputError
from rmcore.demand.forecast.outlook import Outlook
from rmcore.demand.forecast.pickup import Averaging
from rmcore.desk import books as desk
from rmcore.desk import own_rates
from rmcore.desk.ahead import Ahead
from rmcore.desk.books import Books, Cut, Sheet
from rmcore.desk.needs import lacks
from rmcore.desk.prices import stored
from rmcore.desk.prices.worklist import Worklist
from rmcore.desk.reports import pack, results
from rmcore.desk.runs.forecasts import books_today
from rmcore.figures import books as figures
from rmcore.figures.forecast import booking_curve
from rmcore.figures.prices import build_up
from rmcore.figures.words import SPLITS, count, day, long_day, number
from rmcore.pricing.competitors.rate_shop import RateShop
from rmcore.store import datasets
from rmcore.store.estimates import DEFAULTS
from rmcore.store.market import Market, markets

ROW_HEIGHT = 26
SINCE = {
    "day": "Yesterday",
    "week": "A week ago",
    "pack": "The last meeting pack",
    "date": "A date",
}
CALENDAR = ["on_hand", "pickup", "pace", "forecast", "recommended", "price", "rivals", "revenue"]
MOST_MARKETS = 64  # Whose books are kept at once.


@cached("Reading the books…", MOST_MARKETS)
def books_of(market: Market, capacity: int | None) -> Books:
    return Books.of(market, capacity)


def outlook_of(market: Market, as_of: pd.Timestamp, capacity: int | None) -> Outlook | None:
    try:
        return demand.outlook_of(market, as_of, "auto", capacity, Averaging())
    except InputError:  # Too short a history: the Forecast page says so.
        return None


@cached("Forecasting…", MOST_MARKETS)
def ahead_of(market: Market, as_of: pd.Timestamp, capacity: int | None) -> Ahead:
    return Ahead.of(market, outlook_of(market, as_of, capacity))


@cached("Reading the books…", MOST_MARKETS)
def pairs_today(markets: tuple[Market, ...], done: tuple[bool, ...]) -> list[tuple[Books, Ahead]]:
    """`done` says which have been run, since only a run gives a thin market its forecast."""
    return books_today(workspace(), markets)


def pairs_of(markets: list[Market]) -> list[tuple[Books, Ahead]]:
    if as_of == market.today and not capacity:
        return pairs_today(tuple(markets), tuple(not statuses[one.name].due for one in markets))
    return [(books_of(one, capacity), ahead_of(one, as_of, capacity)) for one in markets]


@cached("Reading the rate shop…")
def shop_of(market: Market) -> RateShop | None:
    rates = market.table("rates")
    return None if rates is None else RateShop.of(rates)


@cached("Reading the rate shop…")
def surroundings_of(market: Market, as_of: pd.Timestamp) -> pd.DataFrame:
    return desk.surroundings(market, shop_of(market), as_of)


def since_control(row: DeltaGenerator) -> tuple[pd.Timestamp, str]:
    """The day after which pickup counts, and that in words."""
    packed = pack.last_data_day(workspace(), market.dataset, before=as_of)
    options = {code: label for code, label in SINCE.items() if packed or code != "pack"}
    code = inputs.select(row, "Pickup since", options, "since")
    if code == "pack":
        return packed, f"the pack of {day(packed)}"
    if code != "date":
        return as_of - pd.Timedelta(days=1 if code == "day" else 7), SINCE[code].lower()
    chosen = row.date_input(
        "Since the end of",
        None,
        as_of - pd.DateOffset(years=2),
        as_of,
        key="since_date",
        format=inputs.DATE_FORMAT,
        bind="query-params",
        width=show.WIDE,
    )
    date = pd.Timestamp(chosen or as_of - pd.Timedelta(days=1))
    return date, day(date)


def capacity_control(row: DeltaGenerator) -> int | None:
    """What is typed holds for this view, and once it is saved for the advice and every page."""
    typed = demand.missing_capacity(row, market)
    if typed and row.button("Save as the capacity", type="primary"):
        datasets.set_capacity(workspace(), market.dataset, [market.name], typed, history.visitor())
        show.done(f"The capacity is now {typed:,}. The Data page can change it.")
    if typed:
        row.caption(f"The recommended {words.price}s follow it once it is saved.")
    return typed


def cut_controls(row: DeltaGenerator, since: pd.Timestamp) -> Cut:
    values = dict.fromkeys(
        (name, value) for books in every for name, found in books.splits.items() for value in found
    )
    split = None
    only: dict[str, list[str]] = {}
    if values:
        names = {None: "Nothing"} | {name: SPLITS[name] for name, _ in values}
        split = inputs.select(row, "Split by", names, "split")
        labels = {f"{SPLITS[name]}: {value}": (name, value) for name, value in values}
        for label in inputs.several(row, "Only", labels, "only"):
            name, value = labels[label]
            only.setdefault(name, []).append(value)
    months = inputs.select(row, "Months", [1, 2, 3, 6, 12], "months", 2, width=show.NARROW)
    return Cut(as_of, since, split, only, months)


def summary(since: str) -> None:
    total = sheet.total
    first = sheet.months[sheet.months["month"] == sheet.months["month"].iloc[0]].set_index("line")
    month = first["month"].iloc[0]
    first = first.reindex(list(figures.LINES))
    on_books, end = first.loc["on_books"], first.loc["forecast"]
    came = count(total["new"], "room night" if market.dataset.hotel else words.seat)
    sentence = f"Since {since}, {came} came in and {total['cancelled']:,.0f} cancelled."
    sentence = f"{sentence} {figures.month_in_words(sheet.months, words)}"
    show.answer(sentence)
    last_year = first.loc["last_year", "seats"]
    then = f"{last_year:,.0f} at the same time last year"
    show.metrics(
        [
            Metric(
                "Pickup, all dates",
                f"{total['pickup']:+z,.0f}",
                words.money(total["revenue_pickup"], "+z,.0f"),
            ),
            Metric(
                f"On the books, {month}",
                f"{on_books['seats']:,.0f}",
                then if pd.notna(last_year) else "No last year to compare",
            ),
            Metric(
                f"Forecast {words.load_factor}",
                number(end["load_factor"], ".1%"),
                f"{number(on_books['load_factor'], '.1%')} on the books",
            ),
            Metric(
                "Forecast revenue",
                words.money(end["revenue"]),
                show.span(end, "revenue", ",.0f") if pd.notna(end.get("revenue_low")) else None,
                "The 80% interval allows for neighbouring dates erring together.",
            ),
        ]
    )


def has_advice() -> bool:
    """Whether this is one market as it stands today."""
    return not (together or as_of != market.today or lacks(market, "prices"))


def advice_of() -> pd.DataFrame:
    return (
        pricing.advice_for(pricing.advisor_of(market, DEFAULTS)) if has_advice() else pd.DataFrame()
    )


def listed_prices() -> pd.DataFrame:
    """The market's rows on the Prices page."""
    if not has_advice() or not (lists := stored.price_lists(workspace(), [statuses[market.name]])):
        return pd.DataFrame()
    rows = Worklist.of(workspace(), [market], lists).table.dropna(subset="recommended")
    by_hand = rows["state"].isin(["set", "lock"]) | (rows["status"] == "override")
    return rows.assign(name=pricing.names_of(rows), price_set=by_hand)


def with_prices(rows: pd.DataFrame) -> pd.DataFrame:
    """Beside each row, its `name`, the advice, the rivals' rates and any event."""
    rows = rows[rows["departure_date"] > as_of]
    if rows.empty:
        raise InputError(f"No {words.departure} is on sale after {day(as_of)}.")
    if not together:
        rows = rows.join(surroundings_of(market, as_of), "departure_date")
    rows = rows.assign(name=pricing.names_of(rows))
    if len(advice := listed_prices()):
        prices = advice.set_index("name")[["price", "recommended", "yours", "price_set"]]
        if "flight" not in rows and not several_flights:
            prices.index = advice["departure_date"].map(day)
        rows = rows.join(prices[~prices.index.duplicated()], "name")
    return rows


def by_departure() -> None:
    rows = sheet.days
    if several_flights and not cut.split and not cut.only:
        rows = desk.by_flight(every[0], aheads[0], cut, rows["departure_date"].max())
    rows = figures.labelled(with_prices(rows))
    columns = show.columns_of(figures.day_headings(words, cut.split))
    title = f"On the books by {words.departure}"
    show.choose_row(rows, columns, title, "departure", height=300, row_height=ROW_HEIGHT)
    departure_view()


def calendar() -> None:
    rows = figures.labelled(with_prices(sheet_of(replace(cut, split=None)).days))
    headings = figures.day_headings(words, None)
    known = {name: headings[name][0] for name in CALENDAR if name in rows}
    column = inputs.select(st.container(), "Measure", known, "calendar_shows")
    chart = figures.calendar(rows, column, *headings[column])
    show.chart(
        chart, f"{known[column]}, by date", lambda name: st.query_params.update(departure=name)
    )
    picker.link(market, "forecast", "Add an event, or public holidays", forecast_tab="Events")
    departure_view()


def departure_view() -> None:
    """The one that was clicked: its booking curve, its prices, the advice, and the overrides."""
    on_sale = aheads[0].departures
    if together or on_sale.empty:
        return
    if "leader" in on_sale:
        show.note(f"It sells little, so its forecast follows {on_sale['leader'].iloc[0]}.")
        return
    wanted = st.query_params.get("departure")
    names = pricing.names_of(on_sale)
    chosen = on_sale[(names == wanted) | (on_sale["departure_date"].map(day) == wanted)].head(1)
    if chosen.empty:
        show.note(
            f"Click a {words.departure} to see its curve and {words.price}s, or to override it."
        )
        return
    place, departure = chosen.index[0], chosen.iloc[0]
    name = names[place]
    advice = advice_of()
    advised = advice[advice["name"] == name].iloc[0] if len(advice) else None
    date = departure["departure_date"]
    pin.setting(words.departure.capitalize(), name)
    if cut.only:
        unfiltered = f"The filter does not apply here: this is the whole {words.departure}."
        show.note(unfiltered)
        pin.describe(unfiltered)
    st.subheader(show.plain(name.replace(day(date), long_day(date))), anchor=False)
    if advised is not None:
        pricing.departure_note(advised, words)
    if departure["group"]:
        group = count(departure["group"], words.seat)
        show.note(f"About {group} came as a group, and do not count as pace.")
    departure_charts(place, departure, advised)
    if as_of == market.today:
        overrides(chosen, name, advice)


def departure_charts(place: int, departure: pd.Series, advised: pd.Series | None) -> None:
    outlook = outlook_of(market, as_of, capacity)
    assert outlook
    recorded = results.prices_of(workspace(), market, aheads[0].departures.loc[[place]])
    recorded = recorded[recorded.index >= departure["days_before"]]
    own = recorded["charged"].dropna()
    if "stays" not in market.has:  # A hotel's bookings show only the lowest rate paid.
        own = own.combine_first(desk.own_prices(market, outlook, place))[::-1]
    rivals = pd.DataFrame()
    if shop := shop_of(market):
        rivals = shop.by_days_before("LWSTP", departure["departure_date"]).loc[
            departure["days_before"] :
        ]
    left, right = st.columns(2)
    with left:
        curve = booking_curve(outlook.fan(place), words, departure.get("actual", float("nan")))
        by_decision = ", set by a decision" if departure.get("overridden") else ""
        show.chart(curve, f"Booking curve of {day(departure['departure_date'])}{by_decision}")
    if len(own) or advised is not None:
        with right:
            chart = figures.prices_over_time(
                own, recorded["advice"].dropna(), rivals, advised, words
            )
            show.chart(chart, f"{words.price.capitalize()}s over time")
    if advised is not None:
        with st.expander(f"How the recommended {words.price} adds up"):
            show.chart(build_up(advised, words), f"The {words.price} of {advised['name']}")


def overrides(chosen: pd.DataFrame, name: str, advice: pd.DataFrame) -> None:
    def price_effect(after: Market) -> None:
        pricing.show_effect(advice, pricing.advisor_of(after, DEFAULTS), own_rates.limits(market))

    def forecast_effect(after: Market) -> None:
        finals = (
            ahead_of(one, as_of, capacity).departures["revenue"].sum(min_count=1)
            for one in (market, after)
        )
        labels = "Forecast revenue on sale, now", "With this decision"
        show.metrics(map(Metric, labels, map(words.money, finals)))

    left, right = st.columns(2)
    with left:
        label = f"Override the forecast of {chosen['forecast'].item():,.0f}"
        decide.override(market, "forecast", chosen, label, forecast_effect)
    if len(advice):
        with right:
            label = show.plain(f"Your {words.price} for {name}")
            decide.override(market, "price", chosen, label, price_effect)


def sheet_of(cut: Cut) -> Sheet:
    earlier = results.week_ago(workspace(), shown, as_of)
    return Sheet.of(pairs, cut, whole=len(shown) == len(peers), earlier=earlier)


def closed_months() -> None:
    table = desk.closed_months(every, as_of, whole=len(shown) == len(peers))
    if table.empty:
        raise InputError("The data has no whole month that has closed.")
    if cut.only:
        show.note("The filter does not apply here: these are the whole months.")
    columns = show.columns_of(figures.closed_headings(words))
    show.table(figures.labelled(table), columns, "Closed months", **look)


market = picker.pick("on_the_books")
words = market.words
row = show.controls()
peers = [
    m for m in markets(workspace()) if m.dataset == market.dataset and not lacks(m, "on_the_books")
]
together = len(peers) > 1 and row.toggle(
    f"Add up all {len(peers)} markets", key="all_markets", bind="query-params"
)
as_of = demand.as_of_control(market, row)
since, since_in_words = since_control(row)
cut_place = show.controls()
capacity = None if together else capacity_control(show.controls())
shown = peers if together else [market]
statuses = running.done_for(shown)
pairs = pairs_of(shown)
every, aheads = (list(part) for part in zip(*pairs, strict=True))
cut = cut_controls(cut_place, since)
several_flights = not together and aheads[0].departures["departure_date"].duplicated().any()

remarks = demand.looking_back(market, as_of)
remarks += (
    [f"All {len(peers)} markets"]
    if together
    else picker.capacity_remarks(every[0].capacity, capacity)
)
picker.status(replace(market, name=market.dataset.name) if together else market, *remarks)
sheet = sheet_of(cut)
summary(since_in_words)
look = {"height": "content", "row_height": ROW_HEIGHT}
if cut.split:
    title = f"On the books by {SPLITS[cut.split].lower()}"
    columns = show.columns_of(figures.day_headings(words, cut.split))
    show.table(figures.labelled(desk.with_total(sheet.splits)), columns, title, **look)
else:
    columns = show.columns_of(figures.month_headings(words))
    show.table(figures.labelled(sheet.months), columns, "On the books by month", **look)
demand.note_missing_fares(market, left=False)
if undated := sum(books.undated for books in every):
    show.note(
        f"{undated:,} cancellations came without a date, so cancellations by day are estimates."
    )
if behind := [one.name for one in shown if one.today < as_of]:
    show.warning(f"The data of {', '.join(behind[:10])} ends before {day(as_of)}.")
tabs = {words.departures.capitalize(): by_departure, "Calendar": calendar}
show.tabs("on_the_books_tab", tabs | {"Closed months": closed_months})
