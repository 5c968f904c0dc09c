"""The pages. A page's name is its file and its address."""

from typing import NamedTuple


class MenuItem(NamedTuple):
    name: str
    title: str
    icon: str
    question: str


HOME = "my_markets"
MENU = {
    "": [
        MenuItem(HOME, "My markets", "home", "Which of my markets need me today, and why?"),
        MenuItem(
            "on_the_books",
            "On the books",
            "menu_book",
            "What came in since I last looked, and where will the month end?",
        ),
        MenuItem(
            "data",
            "Data",
            "database",
            "What is loaded, was it read correctly, and what does it unlock?",
        ),
    ],
    "Pricing": [
        MenuItem("elasticity", "Elasticity", "landscape", "How does demand respond to price?"),
        MenuItem("prices", "Prices", "sell", "What should I charge now?"),
        MenuItem(
            "bdaf",
            "BDAF",
            "stairs",
            "How much is each class marked down for buy-down, and which stay open?",
        ),
        MenuItem("competitors", "Competitors", "apartment", "Whose rates really move my pickup?"),
    ],
    "Demand": [
        MenuItem("sales", "Sales", "bar_chart", "What sold, when and in which class?"),
        MenuItem(
            "forecast",
            "Forecast",
            "trending_up",
            "Where will bookings end, and are they ahead of last year?",
        ),
        MenuItem("true_demand", "True demand", "visibility", "How much did we turn away?"),
        MenuItem(
            "choice", "Choice", "alt_route", "When a product closes, where do its customers go?"
        ),
    ],
    "Inventory": [
        MenuItem("protection", "Protection", "shield", "How much do I hold for each class?"),
        MenuItem(
            "network",
            "Network",
            "hub",
            "What is a seat or a room worth keeping, and do I take this request?",
        ),
        MenuItem("simulation", "Simulation", "casino", "What would another policy have earned?"),
    ],
    "Review": [
        MenuItem(
            "shortlist", "Shortlist", "leaderboard", "Which candidates could really be the best?"
        ),
        MenuItem("decisions", "Decisions", "gavel", "What did we override, who did it, and why?"),
        MenuItem("meeting_pack", "Meeting pack", "co_present", "What do we take into the meeting?"),
    ],
}
TITLES = {entry.name: entry.title for entries in MENU.values() for entry in entries}
HOTEL_TITLES = TITLES | {"network": "Stays and groups"}
