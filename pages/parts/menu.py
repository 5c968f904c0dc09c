"""The pages. A page's name is its file and its address."""

from typing import NamedTuple


class Entry(NamedTuple):
    name: str
    title: str
    icon: str
    question: str


HOME = "my_markets"
MENU = {
    "": [Entry(HOME, "My markets", "home", "Which of my markets need me today, and why?")],
    "Pricing": [
        Entry("elasticity", "Elasticity", "landscape", "How does demand respond to price?"),
        Entry("prices", "Prices", "sell", "What should I charge now?"),
        Entry(
            "bdaf",
            "BDAF",
            "stairs",
            "How much is each class marked down for buy-down, and which stay open?",
        ),
        Entry("competitors", "Competitors", "apartment", "Whose rates really move my pickup?"),
    ],
    "Demand": [
        Entry("sales", "Sales", "bar_chart", "What sold, when and in which class?"),
        Entry(
            "forecast",
            "Forecast",
            "trending_up",
            "Where will bookings end, and are they ahead of last year?",
        ),
        Entry("true_demand", "True demand", "visibility", "How much did we turn away?"),
        Entry("choice", "Choice", "alt_route", "When a product closes, where do its customers go?"),
    ],
    "Inventory": [
        Entry("protection", "Protection", "shield", "How much do I hold for each class?"),
        Entry(
            "network",
            "Network",
            "hub",
            "What is a seat on each leg worth, and do I take this request?",
        ),
        Entry("simulation", "Simulation", "casino", "What would another policy have earned?"),
    ],
    "Review": [
        Entry(
            "shortlist", "Shortlist", "leaderboard", "Which candidates could really be the best?"
        ),
        Entry("decisions", "Decisions", "gavel", "What did we override, who did it, and why?"),
        Entry("meeting_pack", "Meeting pack", "co_present", "What do we take into the meeting?"),
        Entry(
            "data",
            "Data",
            "database",
            "What is loaded, was it read correctly, and what does it unlock?",
        ),
    ],
}
