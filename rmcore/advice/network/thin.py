"""Markets that sell too little to learn from. Each takes a share of a busy one's demand."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rmcore.advice.demand.to_come import TRACE, DemandToCome, Offers
from rmcore.advice.inputs import Terms
from rmcore.advice.ladder import Ladder
from rmcore.advice.price_list import DECIDED, TESTED
from rmcore.advice.prospects import Prospects
from rmcore.advice.sensitivity import ASSUMED
from rmcore.tables.routes import legs_of
from rmcore.tables.size import Size

SHARE_DAYS = 182  # A share is that of the sales in so many days.
PRIOR_SALES = 0.5  # A market that has sold nothing lately may yet.
# What a thin market's departure takes from the leader's of the same date.
TAKEN = ["departure_date", "days_before", "selling_day", "event", "event_lift"]


def leaders(sizes: Mapping[str, Size], with_capacity: Container[str]) -> dict[str, str]:
    """For each thin market, the busiest that shares a leg with it, or else the busiest of all.

    A flight with its own capacity follows none: its own departures say how full they are.
    """
    busy = sorted((name for name in sizes if not sizes[name].thin), key=lambda n: sizes[n].bookings)
    if not busy:
        return {}
    by_leg = {leg: name for name in busy for leg in legs_of(name)}

    def leader(thin: str) -> str:
        near = (by_leg[leg] for leg in legs_of(thin) if leg in by_leg)
        return max(near, key=lambda name: sizes[name].bookings, default=busy[-1])

    flights = {name for name in sizes if name in with_capacity and len(legs_of(name)) < 2}
    return {name: leader(name) for name, size in sizes.items() if size.thin and name not in flights}


@dataclass(frozen=True)
class Leader:
    name: str
    prospects: Prospects  # With a departure for each date, which has the whole date's demand.
    lately: float  # Its sales in the last SHARE_DAYS.
    fares: dict[str, float]  # The mean paid in each class, and under "" in all.

    @classmethod
    def of(
        cls, name: str, prospects: Prospects, sold: pd.DataFrame, today: pd.Timestamp
    ) -> "Leader":
        table, demand = prospects.table, prospects.demand
        dates = table.assign(unchanged=demand.unchanged).groupby("departure_date")
        totals = dates[["on_hand", "staying", "forecast", "unchanged"]].sum()
        busiest = dates["unchanged"].idxmax().to_numpy()
        rows = table.loc[busiest, [*TAKEN, "price"]].reset_index(drop=True)
        rows["stays"] = ((totals["staying"] + 1) / (totals["on_hand"] + 1)).to_numpy()
        rows["to_come"] = (totals["forecast"] - totals["staying"]).to_numpy()
        whole = totals["unchanged"].to_numpy() / (demand.unchanged[busiest] + TRACE)
        by_date = Prospects(rows, demand.of_rows(busiest).scaled(whole), prospects.terms)
        fares = sold.groupby("fare_class")["price"].mean().dropna().to_dict()
        return cls(name, by_date, _lately(sold, today), {"": sold["price"].mean()} | fares)

    def lend(self, sold: pd.DataFrame, today: pd.Timestamp, own: Terms) -> Prospects:
        """To the market with these sales. Its price is not known, so it is at the best one."""
        like, terms = self.prospects.table, self.prospects.terms
        share = (_lately(sold, today) + PRIOR_SALES) / (self.lately + PRIOR_SALES)
        theirs = sold["fare_class"].map(self.fares).fillna(self.fares[""])
        ratio = np.nan_to_num(sold["price"].mean() / theirs[sold["price"].notna()].mean(), nan=1)
        kept = sold.groupby("departure_date")["kept"].sum()
        on_hand = kept.reindex(like["departure_date"], fill_value=0).to_numpy(float)
        staying = on_hand * like["stays"]
        price = ratio * like["price"]
        table = like[TAKEN].assign(
            leader=self.name,
            on_hand=on_hand,
            staying=staying,
            forecast=staying + share * like["to_come"],
            price=price,
            on_course=price,
            recovered=True,
            basis=ASSUMED,
            **dict.fromkeys(["seats_left", "seats_to_sell", "quiet"], np.inf),
            **dict.fromkeys(["closed", "stopped", "overridden", "ceiling_shown"], False),
            **dict.fromkeys(["data_bid_price", "usual", *DECIDED], np.nan),
            **dict.fromkeys(["lift", *TESTED], 1.0),
            ahead=0.0,
        )
        fares = own.fares or {name: float(round(ratio * x)) for name, x in terms.fares.items()}
        ladder = own.ladder if own.ladder != Ladder() else Ladder(tuple(sorted(fares.values())))
        demand = _dearer(self.prospects.demand, ratio).scaled(np.full(len(table), share))
        return Prospects(table, demand, replace(own, fares=fares, ladder=ladder))


def _lately(sold: pd.DataFrame, today: pd.Timestamp) -> float:
    ago = (today - sold["departure_date"]).dt.days + sold["days_before"]
    return float(sold["bookings"][ago < SHARE_DAYS].sum())


def _dearer(demand: DemandToCome, ratio: float) -> DemandToCome:
    periods, soon = (
        Offers(ratio * offers.prices, offers.bookings, ratio * offers.revenue)
        for offers in (demand.periods, demand.soon)
    )
    return replace(demand, periods=periods, soon=soon)
