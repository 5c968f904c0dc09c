"""A feed of what was on offer each day: prices, bid prices or the lowest open class."""

import pandas as pd

from rmcore.reading.layouts import fields
from rmcore.reading.layouts.booking_counts import CLOSED
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.tables.offers import OFFERED
from rmcore.tables.ordering import in_order, series_key


def feed(mapped: MappedSheet) -> pd.DataFrame:
    columns = fields.departures(mapped)
    days = fields.days_before(mapped, columns.get("departure_date"), "snapshot_date")
    mapped.leave_out(days < 0, "Dated after the departure")
    if "price" in mapped:
        cells = mapped.cells("price")
        mapped.leave_out(cells.where(cells.says(CLOSED)), "No price on offer")
    columns |= {name: mapped.number(name) for name in ("price", "bid_price") if name in mapped}
    if "lowest_open" in mapped:
        columns["lowest_open"] = pd.Series(mapped.text("lowest_open", required=False), dtype="str")
    mapped.leave_out(pd.DataFrame(columns).filter(OFFERED).isna().all(axis=1).to_numpy(), "Empty")
    frame = fields.once(mapped, fields.table(mapped, columns | {"days_before": days}), OFFERED)
    return in_order(frame, series_key(frame))[0]
