import pandas as pd
import streamlit as st

from parts import decide, demand, events, group, inputs, inventory, picker, pricing, show
from parts.session import cached
from parts.show import DATE, FLAG, MONEY, ONE_DECIMAL, PERCENT, WHOLE, Column, Metric
from rmcore import InputError
from rmcore.advice.buy_down import network_plan
from rmcore.advice.chain import Advice
from rmcore.advice.network.hurdles import stay_grid
from rmcore.demand.forecast.outlook import Outlook
from rmcore.demand.forecast.pickup import Averaging
from rmcore.desk.selling_limits import hotel_nights, walk_cost_of
from rmcore.figures import network as figures
from rmcore.figures.words import count, day, long_day, number
from rmcore.inventory.network import NetworkPlan
from rmcore.inventory.selling_limit import WALK_IN_NIGHTS
from rmcore.pricing.costs import Costs
from rmcore.store.decisions import Decision
from rmcore.store.estimates import DEFAULTS
from rmcore.store.market import Market
from rmcore.tables.routes import legs_of

WALK = "That more of those on hand will come than there are rooms."
NIGHTS = {
    "departure_date": Column("Stay night", DATE),
    "hurdle": Column("Hurdle", MONEY, "Take a stay if it pays the sum of its nights' hurdles."),
    "min_stay": Column("Minimum stay", WHOLE, "For an arrival at the usual rates to clear them."),
    "on_hand": Column("On hand", WHOLE),
    "sell_up_to": Column("Sell up to", WHOLE, "The most rooms to have on the books today."),
    "walk_chance": Column("Chance of a walk", PERCENT, WALK),
    "cancelling": Column("Likely to cancel", WHOLE, "Of those on hand, no-shows included."),
    "rooms_left": Column("Rooms left", WHOLE, "Once cancellations and no-shows have come."),
    "demand": Column("Demand to come", WHOLE, "With what like nights turned away."),
    "rate": Column("Usual rate", MONEY, "Of the bookings still to come."),
    "event": Column("Event", show.TEXT),
}
LIMITS = {key: NIGHTS[key] for key in ("departure_date", "on_hand", "sell_up_to")} | {
    "over": Column("Beyond the limit", WHOLE),
    "cancelling": NIGHTS["cancelling"],
    "walk_chance": NIGHTS["walk_chance"],
    "walk_chance_at_limit": Column("At the limit", PERCENT, "That chance, once the limit is sold."),
}
DATED_LEGS = {
    "departure_date": Column("Date", DATE),
    "leg": Column("Leg"),
    "bid_price": Column("Bid price", MONEY),
    "capacity": Column("Capacity", WHOLE),
    "on_hand": Column("On hand", WHOLE, "Of all the markets that use the leg."),
    "demand": Column("Demand to come", WHOLE, "If their prices stay on their course."),
}
PLANNED = Column("Seats planned", ONE_DECIMAL, "What the best plan for expected demand sells.")
LEGS = {
    "leg": Column("Leg"),
    "bid_price": Column("Bid price", MONEY),
    "capacity": Column("Capacity", WHOLE),
    "demand": Column("Demand", ONE_DECIMAL, "Of all the itineraries that use the leg."),
    "seats": PLANNED,
    "load_factor": Column("Load factor", PERCENT),
}
REQUESTS = {
    "route": Column("Route"),
    "fare_class": Column("Class"),
    "accept": Column("Accept", FLAG),
    "fare": Column("Fare", MONEY),
    "net": Column("Net", MONEY),
    "adjustment": Column("Buy-down", MONEY, "Lost to customers who would have paid more."),
    "bcv": Column("BCV", MONEY),
    "bid_price": Column("Bid prices", MONEY),
    "demand": Column("Demand", ONE_DECIMAL),
    "seats": PLANNED,
}


@cached("Solving the network…")
def plan_of(market: Market, costs: Costs, buy_down: float) -> NetworkPlan:
    return network_plan(market.table("legs"), market.table("itineraries"), costs, buy_down)


def typed_network(market: Market) -> None:
    """From tables of legs and itineraries."""
    picker.status(market)
    request_row, row = show.controls(), show.controls()
    buy_down = inventory.buy_down_control(row)
    tax = inputs.percent(row, "Tax %", "network_tax", "The share of a fare not kept.", most=90.0)
    plan = plan_of(market, Costs(0.0, tax), buy_down)

    itineraries = plan.itineraries
    routes = list(itineraries["route"].unique())
    route = inputs.select(request_row, "Route", routes, "route", routes.index(max(routes, key=len)))
    on_route = itineraries[itineraries["route"] == route].sort_values("fare", ascending=False)
    classes = list(on_route["fare_class"].unique())
    name = inputs.select(request_row, "Class", classes, "request", len(classes) - 1)
    request = on_route[on_route["fare_class"].isin([name])].iloc[0]

    verdict = "Accept" if request["accept"] else "Reject"
    why = f"it is worth {request['bcv']:,.0f}, against bid prices of {request['bid_price']:,.0f}"
    if request["blocked"]:
        why = "one of its legs has no seats"
    elif request["marginal"]:
        why += f". It only breaks even, and the plan has {request['seats']:,.0f} seats for it"
    show.answer(f"{verdict} {route} in class {name}: {why}.")
    show.metrics(
        [
            Metric("Net fare", f"{request['net']:,.0f}", f"Fare {request['fare']:,.0f}"),
            Metric(
                "Less buy-down",
                f"{request['adjustment']:,.0f}",
                f"Leaves a BCV of {request['bcv']:,.0f}"
                if buy_down
                else "Set it in the side panel",
                REQUESTS["adjustment"].help,
            ),
            Metric("Sum of bid prices", f"{request['bid_price']:,.0f}", "Over the route's legs"),
            Metric(
                "Network revenue",
                f"{plan.revenue:,.0f}",
                "If demand comes as expected",
                "The linear programme's value. Random demand earns less on average.",
            ),
        ]
    )
    left, right = st.columns([3, 2])
    with left:
        show.chart(
            figures.diagram(plan.legs, legs_of(route), market.words),
            "Bid price of a seat on each leg",
        )
        if len(plan.legs) > figures.MOST_LEGS:
            show.note(f"The route's legs and the dearest others, of {len(plan.legs):,}.")
    with right:
        show.heading(f"Requests for {route}")
        brief = {key: REQUESTS[key] for key in ("fare_class", "accept", "net", "bcv", "bid_price")}
        show.table(on_route, brief, "Requests for the route")

    show.tabs(
        "network_tab",
        {
            "Legs": lambda: show.table(plan.legs, LEGS, "Leg bid prices"),
            "All requests": lambda: show.table(itineraries, REQUESTS, "Requests"),
        },
    )


def outlook_on(market: Market, as_of: pd.Timestamp) -> Outlook:
    return demand.outlook_of(market, as_of, "auto", None, Averaging())


@cached("Working out hurdle rates…")
def nights_of(market: Market, as_of: pd.Timestamp) -> tuple[Advice, pd.DataFrame]:
    """The advice, and the nights of a year with their hurdles and limits."""
    outlook = outlook_on(market, as_of)
    if outlook.table.empty:
        raise InputError(f"No night was on sale on {day(as_of)}. Set the as-of date back.")
    advisor = pricing.advisor_of(market, DEFAULTS)
    advice = advisor.advice if as_of == market.today else advisor.advice_on(outlook)
    return advice, hotel_nights(advice, outlook.forecasts.history, walk_cost_of(market))


def hotel_summary(market: Market, nights: pd.DataFrame) -> None:
    words = market.words
    top = nights.loc[nights["hurdle"].idxmax()]
    fullest = nights.loc[(nights["on_hand"] - nights["sell_up_to"]).idxmax()]
    biting = nights["bites"].sum()
    oversold = (nights["over"] > 0).sum()
    if oversold:
        show.answer(
            f"Stop selling {count(oversold, 'night')}. {long_day(fullest['departure_date'])} is "
            f"{count(fullest['over'], 'room')} beyond its limit."
        )
    elif biting:
        show.answer(
            f"Turn away cheap stays on {count(biting, 'night')}. A room is worth most on "
            f"{long_day(top['departure_date'])}: {words.money(top['hurdle'])}."
        )
    else:
        show.answer("Rooms are not short on any night on sale: take every stay at the usual rates.")
    restricted = (nights["min_stay"] > 1).sum()
    show.metrics(
        [
            Metric("Nights with a high hurdle", f"{biting:,}", f"Of {len(nights):,} on sale"),
            Metric("Highest hurdle", words.money(top["hurdle"]), day(top["departure_date"])),
            Metric("Minimum stays", f"{restricted:,}", "Arrival dates on which one pays"),
            Metric(
                "Sell up to",
                count(fullest["sell_up_to"], "room"),
                f"{day(fullest['departure_date'])}, with {fullest['on_hand']:,.0f} on hand",
                "The most to have on the books today, for the night that is nearest to its limit.",
            ),
        ]
    )


def nights_view(market: Market, nights: pd.DataFrame) -> None:
    show.chart(figures.hurdles(nights, market.words), "Each night's hurdle rate")
    table = nights if nights["event"].any() else nights.drop(columns="event")
    show.table(table, NIGHTS, "Hurdle rates")


def limits_view(market: Market, as_of: pd.Timestamp, nights: pd.DataFrame) -> None:
    show.chart(figures.selling_limits(nights), "How many rooms to have on the books today")
    show.table(nights, LIMITS, "Selling limits", height=280)
    decided = walk_cost_of(market)
    cost = st.number_input(
        market.words.in_currency("Cost of walking a guest"),
        1.0,
        1e9,
        None,
        50.0,
        "%g",
        key="denied_cost",
        help="On top of the refund: a bed elsewhere, the way there, and the goodwill lost.",
        placeholder=f"{decided:g}" if decided else f"{WALK_IN_NIGHTS} nights' rate",
        bind="query-params",
        width=show.WIDE,
    )

    def preview(after: Market) -> None:
        show.metrics(
            Metric(f"Sell up to, {when}", f"{table['sell_up_to'].iloc[0]:,}", "For the next night")
            for when, table in (("now", nights), ("at this cost", nights_of(after, as_of)[1]))
        )

    if cost is not None:
        draft = Decision("walk_cost", value=cost)
        decide.form(market, "walk", lambda: draft, preview, why="The cost of a walk")


def grid_view(market: Market, nights: pd.DataFrame) -> None:
    grid = stay_grid(nights)
    show.chart(figures.stay_grid(grid, market.words), "The lowest nightly rate to take")
    show.note("By arrival date and length of stay. A gap means that one of its nights is full.")
    columns = {"departure_date": Column("Arrival", DATE)}
    columns |= {str(n): Column(count(n, "night"), MONEY) for n in grid}
    show.table(grid.rename(columns=str).reset_index(), columns, "Stay grid", height=280)


def hotel_network(market: Market) -> None:
    """Nights are legs, and stays are itineraries."""
    as_of = demand.as_of_control(market, show.controls())
    picker.status(market, *demand.looking_back(market, as_of))
    if "capacity" not in market.has:
        show.answer("Hurdle rates need the number of rooms.")
        inventory.ask_for_capacity(market)
        return
    advice, year = nights_of(market, as_of)
    last_booked = outlook_on(market, as_of).table["departure_date"].max()
    nights = year[year["departure_date"] <= last_booked]
    hotel_summary(market, nights)
    sections = {
        "Nights": lambda: nights_view(market, nights),
        "Overbooking": lambda: limits_view(market, as_of, nights),
        "Stay grid": lambda: grid_view(market, nights),
        "Group quote": lambda: group.view(advice, year, market.words),
        events.TAB: lambda: events.view(market, lambda chosen: outlook_on(chosen, as_of)),
    }
    show.tabs("network_tab", sections)


def route_network(market: Market) -> None:
    """The dataset's markets, on the legs that they share."""
    words = market.words
    picker.status(market)
    network = pricing.advisor_of(market, DEFAULTS).routes
    if network is None or market.name not in network.markets:
        raise InputError(
            f"{market.name} is priced alone. To join a network, a market needs prices, departures "
            "on sale, and a leg that a connection uses. That leg's capacity must be stated in its "
            "own market, or in a table of legs."
        )
    own = network.of_market(market.name)
    tightest = (own["bid_price"] * (own["seats_left"] >= 1)).argmax()
    dates = {date: long_day(date) for date in own.index}
    date = inputs.dated(show.controls(), "Date", dates, "network_date", own.index[tightest])
    route = legs_of(market.name)
    legs = network.legs[network.legs["departure_date"] == date]
    mine = legs[legs["leg"].isin(route)]
    parts = " plus ".join(f"{leg.bid_price:,.0f} on {leg.leg}" for leg in mine.itertuples())
    bid = words.money(own["bid_price"][date])
    finding = f"a booking of {market.name} must earn {bid}"
    if own["seats_left"][date] < 1:
        finding = f"{market.name} is sold out"
    elif len(mine) > 1:
        finding += f": {parts}"
    show.answer(f"On {dates[date]}, {finding}.")
    dearest = legs.loc[legs["bid_price"].idxmax()]
    seats_left = own["seats_left"].replace(float("inf"), None)[date]
    show.metrics(
        [
            Metric("Bid price", bid, "Summed over its legs, as on Prices"),
            Metric("Seats left", number(seats_left, "z,.0f"), "On its fullest leg"),
            Metric("Dearest leg", dearest["leg"], words.money(dearest["bid_price"])),
            Metric("Markets", str(len(network.markets)), f"On {count(len(legs), 'leg')}"),
        ]
    )
    left, right = st.columns(2)
    with left:
        chart = figures.diagram(legs, route, words)
        show.chart(chart, "Bid price of a seat on each leg")
    with right:
        chart = figures.legs_by_date(network.legs[network.legs["leg"].isin(route)], words)
        show.chart(chart, "Its legs, by date")
    if unknown := list(legs["leg"][legs["capacity"].isna()]):
        show.warning(
            f"No capacity is known for {', '.join(unknown)}, so it is taken never to fill."
        )
    if not network.converged:
        show.warning(pricing.UNSETTLED)
    if over := list(legs["leg"][legs["seats_left"] < 0]):
        show.warning(f"More is on hand than there are seats on {', '.join(over)}.")
    by_date = network.legs.sort_values(["departure_date", "leg"])
    show.table(by_date, DATED_LEGS, "Leg bid prices")


market = picker.pick("network")
if {"legs", "itineraries"} <= market.has:
    typed_network(market)
elif market.dataset.hotel:
    hotel_network(market)
else:
    route_network(market)
