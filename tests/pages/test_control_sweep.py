"""Every control, set to each of its ends, gives a result. An impossible end gives a reason."""

import re
from itertools import product

import pandas as pd
import pytest

from rmcore.samples.class_route import ClassRoute
from rmcore.samples.hotel import Hotel, HotelMarket
from rmcore.store import datasets

ROUTE, HOTEL = {"dataset": "Route"}, {"dataset": "Hotel"}
# Each page is swept on the tab that has controls of its own.
PAGES = {
    "elasticity": HOTEL | {"elasticity_tab": "Assignment"},
    "prices": HOTEL | {"prices_tab": "Floor and ceiling"},
    "bdaf": HOTEL,
    "competitors": HOTEL | {"competitors_tab": "What if"},
    "sales": ROUTE | {"sales_tab": "Classes"},
    "forecast": HOTEL | {"forecast_tab": "Accuracy"},
    "on_the_books": HOTEL | {"on_the_books_tab": "Calendar"},
    "true_demand": ROUTE | {"true_demand_tab": "What drives demand"},
    "choice": ROUTE | {"choice_tab": "What if I close"},
    "protection": ROUTE | {"protection_tab": "By weekday"},
    "network": {"dataset": "Sample network"},
    "simulation": ROUTE | {"simulation_tab": "Hindsight", "draws": "100"},
    "shortlist": HOTEL | {"compared_over": "Choose dates"},
}
ENDS = {
    "selectbox": lambda box: box.options[-1:],
    "button_group": lambda group: group.options[-1:],
    "multiselect": lambda box: [box.options[:1], box.options],
    "toggle": lambda toggle: [str(not toggle.value).lower()],
    "number_input": lambda box: [f"{end:.10g}" for end in (box.min, box.max or 10**6)],
    "date_input": lambda box: [str(box.min), str(box.max)],
    "slider": lambda slider: [
        [f"{end:g}"] * len(slider.proto.default) for end in (slider.min, slider.max)
    ],
}
# At an end, these ask what cannot be answered. Any other control must leave a result.
IMPOSSIBLE = {"fee", "ceiling", "arma", "block", "among", "compared_from", "compared_to"}


def answers(app):
    return [text.value for text in app.markdown if text.value.startswith("####")]


@pytest.fixture(scope="module")
def small():
    route = ClassRoute(history=35)
    hotel = HotelMarket(rivals=(Hotel("Inn", 165, 0.008),), history=70, horizon=14)
    snapshots, rates = hotel.simulate()
    ladder = pd.DataFrame({"fare_class": ["Rack", "Flex", "Saver"], "fare": [200.0, 170.0, 140.0]})
    return {
        "Route": {"snapshots": [route.simulate()], "fares": [route.fare_table()]},
        "Hotel": {"snapshots": [snapshots], "rates": [rates], "fares": [ladder]},
    }


@pytest.mark.parametrize("page", PAGES)
def test_each_control_at_its_ends(open_page, workspace, small, page):
    for name, tables in small.items():
        datasets.save(workspace, name, tables, hotel=name == "Hotel")
    start = open_page(page, **PAGES[page])
    controls = [
        (control.key, ends(control))
        for kind, ends in ENDS.items()
        for control in start.get(kind)
        # The picker and a typed price have their own tests, and 10,000 draws take seconds.
        if control.key
        and not control.key.startswith(("picker", "draws", "prices "))
        and not control.form_id
    ]
    assert len(controls) >= 2
    # Half of the controls move at a time, so that one dead end cannot hide all the rest.
    for half, end in product((0, 1), (0, -1)):
        change = {key: values[end] for key, values in controls[half::2]}
        app = open_page(page, **PAGES[page] | change)
        if not answers(app):
            assert app.warning, change
            possible = {key: value for key, value in change.items() if key not in IMPOSSIBLE}
            app = open_page(page, **PAGES[page] | possible)
        assert answers(app), change
        figures = [f"{metric.value} {metric.proto.delta_description}" for metric in app.metric]
        assert not re.search(r"\b(nan|inf)\b", " ".join(answers(app) + figures)), change
