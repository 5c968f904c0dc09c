"""What became of each reservation, from its status, its flags and its dates."""

import re

import numpy as np

from rmcore.errors import InputError
from rmcore.reading.forms.content import Content
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.headers import mentions
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.options import CHOICES

# Lines of a ledger that move money, and neither sell nor release anything.
MONEY_ONLY = (
    r"pay.?out|payment|(.* )?(fees?|adjustment|commission|tax(es)?|penalty|deposit)|resolution.*"
    r"|ancillar.*|emd|adm|acm|auszahlung|geb[uü]e?hr"
)
SALE = "sale|sold|issue|tktt?|ticket|purchase|verkauf|vente|venta"
# The first that fits stands.
STATUSES = {
    "ignored": "wait.?list(ed)?|wl|hl|[ei]nquir.*|request(ed)?|quot(e|ed|ation)|declined|denied"
    f"|rejected|expired|abandoned|failed|{MONEY_ONLY}",
    "refund": "refund|rfnd|reversal|credit note|erstattung|remboursement|reembolso",
    "kept": "ok|hk|kk|rr|tk|(re)?confirm.*|book.*|reserv.*|active|live|definite|(non.?)?guarant.*"
    "|ticketed|issued|paid|new|modified|amended|due.?(in|out)|expected|tentative|optional|pending"
    f"|res|not.?cancel+ed|(non.?)?cancel+able|best[aä]e?tigt|gebucht|confermat[ao]|{SALE}",
    "arrived": "check(ed)?.?in|in.?house|arrived|started|flown|boarded|used|show|eingecheckt"
    "|currently hosting",
    "left": "check(ed)?.?out|departed|completed?|processed|stayed|abgereist|ausgecheckt|past guest",
    "cancelled": "cancel.*|cxl?d?|cnl|canc?|xx|hx|xl|void(ed)?|refunded|stor[nr].*|an+ul.*",
    "no-show": "no.?show(ed)?|ns|nosh|nicht erschienen",
}
ANY_STATUS = "(?i)" + "|".join(STATUSES.values())
SURELY_CANCELLED = "(?i)cancel+(ed|ad[ao]).*|cxld?|refunded|voided|storniert|an+ul.*"
ENTRY = rf"(?i){STATUSES['refund']}|pay.?out|adjustment|cancel+ation( fee)?|void"
OF_PAYMENT = "payment|deposit|policy|card"  # Such a column's "Refunded" cancels nothing.
MOST_STATUSES = 20
MOST_COLUMNS_SEARCHED = 200


def are_known(content: Content) -> bool:
    return content.share(ANY_STATUS) > 0


def field_of(sheet: Sheet, header: str) -> str | None:
    """Cancellations and refunds must not count as bookings for want of a known header."""
    cells = sheet.columns[header]
    if len(cells.texts) > MOST_STATUSES or mentions(header, OF_PAYMENT):
        return None
    if cells.says(SURELY_CANCELLED).any():
        return "status" if cells.says(ANY_STATUS).sum() > 1 else None
    sells = cells.says(f"(?i){STATUSES['kept']}").any()
    return "entry" if sells and cells.says(ENTRY).any() else None


def meanings(mapped: MappedSheet, name: str, *, ask: bool) -> np.ndarray:
    """For each row, the key in STATUSES of its word. It is empty where there is none."""
    if name not in mapped:
        return np.full(len(mapped.kept), "", "U9")
    cells = mapped.cells(name)
    told = {word.casefold(): meaning for word, meaning in (mapped.options.statuses or {}).items()}
    meaning = np.select(
        [cells.matches(f"(?i){words}") for words in STATUSES.values()], list(STATUSES), ""
    ).astype("U9")
    for word, said in told.items():
        meaning[cells.matches(f"(?i){re.escape(word)}")] = said
    in_use = np.bincount(cells.codes[mapped.kept], minlength=len(meaning)) > 0
    unknown = (meaning == "") & ~cells.missing & in_use
    other = mapped.options.other_status
    if unknown.any() and ask and other is None:
        values = list(dict.fromkeys(cells.texts[unknown]))[:MOST_STATUSES]
        raise InputError(
            f"What does the status {', '.join(map(repr, values[:5]))} mean?",
            "other_status",
            CHOICES["other_status"],
            values,
        )
    meaning[unknown] = other or ""
    return cells.spread(meaning)


def outcomes(mapped: MappedSheet) -> tuple[np.ndarray, np.ndarray]:
    """Each reservation's status, and the day on which it was cancelled, where that is known."""
    entry = meanings(mapped, "entry", ask=True)
    mapped.leave_out(entry == "ignored", "Not a booking, by its kind of entry")
    lost = np.full(len(mapped.kept), np.nan)
    flagged = np.zeros(len(mapped.kept), bool)
    dated = "cancellation_date" if "cancellation_date" in mapped else None
    if "cancelled" in mapped:  # A date in some systems, and a flag in others.
        if mapped.cells("cancelled").dated.any():
            dated = dated or "cancelled"
        else:
            words = f"{YES}|(?i:cancel+ed)", f"{NO}|(?i:not.?cancel+ed)"
            flagged = mapped.share("cancelled", *words) == 1
    if dated:
        lost = mapped.day(dated, required=False)
    elif mapped.columns.keys().isdisjoint(("status", "cancelled", "cancellation_date", "entry")):
        mapped.notes.append("No column marks cancellations, so every row counts as booked.")
    marked = flagged | ~np.isnan(lost)
    stated = meanings(mapped, "status", ask=not dated and "cancelled" not in mapped)
    silent = (stated == "") | (flagged & (stated != "no-show"))
    if "status" in mapped and not mapped.options.statuses:  # A date beats `other_status`.
        cells = mapped.cells("status")
        silent |= marked & ~cells.spread(cells.matches(ANY_STATUS))
    status = np.where(silent, np.where(marked, "cancelled", "kept"), stated).astype("U9")
    status[np.isin(entry, ("refund", "cancelled"))] = "refund"
    mapped.leave_out(status == "ignored", "Not a booking, by its status")
    if "no_show" in mapped:
        status[mapped.share("no_show") == 1] = "no-show"
    if "status_date" in mapped:
        lost = np.where(np.isnan(lost), mapped.day("status_date", required=False), lost)
    return status, lost
