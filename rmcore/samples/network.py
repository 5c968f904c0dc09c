"""Three legs between Frankfurt, Zurich and Munich, with invented fares and demand.

A passenger from Frankfurt to Munich flies direct, or through Zurich on two legs' seats.
"""

import pandas as pd

from rmcore.samples.sample import Sample

NAME = "Sample network"
CAPACITY = {"FRA-ZRH": 125, "ZRH-MUC": 110, "FRA-MUC": 144}
CLASSES = ("Y", "M", "Q", "K")
ROUTES = {  # The fares, and the expected demand per departure, of each class.
    "FRA-ZRH": ((389, 259, 169, 99), (14, 27, 46, 58)),
    "ZRH-MUC": ((339, 219, 134, 79), (11, 21, 34, 52)),
    "FRA-MUC": ((319, 209, 129, 74), (19, 34, 51, 62)),
    "FRA-ZRH-MUC": ((449, 319, 209, 139), (6, 13, 22, 31)),
}


def sample() -> Sample:
    legs = pd.DataFrame(CAPACITY.items(), columns=["leg", "capacity"])
    itineraries = pd.DataFrame(
        {"route": route, "fare_class": name, "fare": float(fare), "demand": float(demand)}
        for route, columns in ROUTES.items()
        for name, fare, demand in zip(CLASSES, *columns, strict=True)
    )
    return Sample({"legs": [legs], "itineraries": [itineraries]})
