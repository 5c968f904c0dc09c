"""A market's price list, with all that it takes to decide and send it without the bookings."""

from dataclasses import asdict, dataclass, field

import pandas as pd

from rmcore.advice.ladder import Ladder
from rmcore.advice.price_list import PriceLimits
from rmcore.advice.recommendation import COLUMNS, with_unsold, without_advice
from rmcore.desk.advisor import Advisor
from rmcore.desk.selling_limits import nights_today
from rmcore.errors import InputError
from rmcore.store.table_files import parse
from rmcore.tables.snapshots import flights

FLAGS = ["recovered", "off_sale", "sold_out", "far", "assigned", "ceiling_shown"]
KEPT = [
    *("departure_date", "flight", "departure_time", *COLUMNS),
    *("capacity", "change", "gain", "status", "test_factor", "min_stay", "sell_up_to"),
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
    def of(cls, advisor: Advisor, limits: PriceLimits) -> "PriceList":
        inputs = advisor.inputs
        today = advisor.market.today
        assert today is not None
        as_of = (today - pd.Timestamp(0)).days
        try:
            table = with_unsold(advisor.price_list(limits), inputs.offered, as_of)
        except InputError as error:
            rows = without_advice(inputs.snapshots, as_of, advisor.outlook_if_any, error)
            return cls(_tidy(rows), problem=str(error))
        room_types, quoted_for = {}, {}
        if hotel := advisor.prospects.hotel:
            quoted_for = dict(hotel.quoted_for)
            shares = hotel.supplements["supplement"]
            room_types = shares.get("room_type", shares[:0]).round(2).to_dict()
        if (nights := nights_today(advisor)) is not None:
            limits_of_stay = nights.set_index("departure_date")[["min_stay", "sell_up_to"]]
            table = table.join(limits_of_stay, "departure_date")
        fares = inputs.class_fares["fare"].rename(str).to_dict()
        return cls(_tidy(table), inputs.ladder, fares, room_types, quoted_for)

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


def _tidy(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows.reindex(columns=KEPT).assign(flight=flights(rows).fillna(""))
    table = table.fillna({"change": 0.0, "gain": 0.0, "test_factor": 1.0})
    table[FLAGS] = table[FLAGS].eq(True)
    types = {"status": "str", "departure_date": "datetime64[us]"}
    return table.astype(types).reset_index(drop=True)
