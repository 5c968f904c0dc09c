import streamlit as st

from parts import inputs, inventory, picker, show
from parts.session import cached
from parts.show import FLAG, MONEY, ONE_DECIMAL, PERCENT, WHOLE, Column, Metric
from rmcore.advice.buy_down import network_plan
from rmcore.figures.network import MOST_LEGS, diagram
from rmcore.inventory.network import NetworkPlan
from rmcore.pricing.costs import Costs
from rmcore.store.market import Market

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


market = picker.pick("network")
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
            f"Leaves a BCV of {request['bcv']:,.0f}" if buy_down else "Set it in the side panel",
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
    show.chart(diagram(plan.legs, route), "Bid price of a seat on each leg")
    if len(plan.legs) > MOST_LEGS:
        show.note(f"The route's legs and the dearest others: {MOST_LEGS} of {len(plan.legs):,}.")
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
