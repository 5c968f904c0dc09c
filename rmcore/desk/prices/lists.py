"""A market's price list, with all that it takes to decide and send it without the bookings."""

from dataclasses import asdict, dataclass, field, replace

import pandas as pd

from rmcore.advice.bid_prices import BidPrices
from rmcore.advice.chain import Advice
from rmcore.advice.ladder import Ladder
from rmcore.advice.price_list import PriceLimits
from rmcore.advice.prospects import Prospects
from rmcore.advice.recommendation import COLUMNS, unsold, without_advice
from rmcore.desk.advisor import Advisor
from rmcore.desk.selling_limits import nights_today
from rmcore.errors import InputError
from rmcore.figures.words import Words
from rmcore.store.table_files import parse
from rmcore.tables.days import day_number
from rmcore.tables.snapshots import flights

FLAGS = ["recovered", "off_sale", "sold_out", "far", "assigned", "ceiling_shown"]
KEPT = [
    *("departure_date", "flight", "departure_time", *COLUMNS),
    *("capacity", "change", "gain", "status", "test_factor", "min_stay", "sell_up_to"),
    *("at_stake", "weekly"),  # What the best price would add, and the current one earns, in a week.
    *(flag for flag in FLAGS if flag not in COLUMNS),
]


@dataclass(frozen=True)
class PriceList:
    table: pd.DataFrame  # The `KEPT` columns. `flight` may be "".
    ladder: Ladder = field(default_factory=Ladder)
    fares: dict[str, float] = field(default_factory=dict)  # By class.
    room_types: dict[str, float] = field(default_factory=dict)  # Supplements, as shares.
    quoted_for: dict[str, str] = field(default_factory=dict)  # As a hotel's `PublicRate` has it.
    problem: str = ""  # Why the departures have no advice.

    @classmethod
    def unpacked(cls, content: bytes) -> "PriceList":
        table = parse(content)
        rest, table.attrs = table.attrs, {}
        ladder = rest.pop("ladder")
        return cls(table, Ladder(**ladder | {"rungs": tuple(ladder["rungs"])}), **rest)

    def packed(self) -> bytes:
        table = self.table.copy(deep=False)
        table.attrs = {
            "ladder": asdict(self.ladder),
            "fares": self.fares,
            "room_types": self.room_types,
            "quoted_for": self.quoted_for,
            "problem": self.problem,
        }
        return table.to_parquet(index=False, compression="zstd")


@dataclass(frozen=True)
class Unpriced:
    """What a price list is made from, but for the bid prices."""

    prospects: Prospects | None
    others: pd.DataFrame | None = None  # The departures that get no advice.
    nights: pd.DataFrame | None = None  # A hotel's minimum stays and selling limits.
    room_types: dict[str, float] = field(default_factory=dict)
    quoted_for: dict[str, str] = field(default_factory=dict)
    problem: str = ""

    @classmethod
    def of(cls, advisor: Advisor) -> "Unpriced":
        if advisor.leader:
            return cls(advisor.prospects)
        inputs, as_of = advisor.inputs, day_number(advisor.market.today)
        try:
            prospects = advisor.prospects
        except InputError as error:
            rows = without_advice(inputs.snapshots, as_of, advisor.outlook_if_any, error)
            return cls(None, _tidy(rows), problem=str(error))
        others = unsold(prospects.table, inputs.offered, as_of)
        nights = nights_today(advisor)
        found = cls(
            replace(prospects, hotel=None),
            None if others is None else _tidy(others),
            None if nights is None else nights[["departure_date", "min_stay", "sell_up_to"]],
        )
        if (hotel := prospects.hotel) is None:
            return found
        shares = hotel.supplements["supplement"]
        room_types = shares.get("room_type", shares[:0]).round(2).to_dict()
        return replace(found, room_types=room_types, quoted_for=dict(hotel.quoted_for))

    def priced(self, network: BidPrices | None, limits: PriceLimits, words: Words) -> PriceList:
        if self.prospects is None:
            return PriceList(self.others, problem=self.problem)
        table = Advice.of(self.prospects, network).price_list(limits, words.seat)
        if self.nights is not None:
            table = table.merge(self.nights, "left")
        table = _tidy(table)
        if self.others is not None:
            table = pd.concat([table, self.others], ignore_index=True)
        terms = self.prospects.terms
        return PriceList(table, terms.ladder, terms.fares, self.room_types, self.quoted_for)


def _tidy(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows.reindex(columns=KEPT).assign(flight=flights(rows).fillna(""))
    table = table.fillna({"change": 0.0, "gain": 0.0, "test_factor": 1.0})
    table[FLAGS] = table[FLAGS].eq(True)
    types = {"status": "str", "departure_date": "datetime64[us]"}
    return table.astype(types).reset_index(drop=True)
