"""Which column holds which field. A header or an identity proposes, and the cells can veto."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from rmcore.errors import InputError
from rmcore.reading.forms.content import FEW_STATUSES, MOST_STATUSES, MOSTLY, Content
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.forms.sheet import MOST_JUDGED, Sheet
from rmcore.reading.layouts.booking_counts import CLOSED, OPEN
from rmcore.reading.layouts.catalogue import FIELDS, Layout
from rmcore.reading.layouts.fields import MOST_CABINS
from rmcore.reading.numbered_headers import date_columns, day_columns
from rmcore.reading.terms import Fit, is_foreign, is_known, is_unwanted, matches, means
from rmcore.reading.words import key, mentions
from rmcore.tables.schema import SPLITS

MOST_CLASSES = 100
MOST_IN_A_BOOKING = 100  # If the usual reservation has more, that is a door's number or money.
MOST_COLUMNS_COMPARED = 12  # Of each kind, for an identity.
MIN_ROWS_IDENTITY = 4
MIN_SHARE_IDENTITY = 0.95
SHORTEST_TELLING_STATUS = 5  # "CAN" and "XL" are also a country and a size.
LIKE_REFERENCE = r"(?=.*\d)[\w-]{5,}|[A-Z]{6}"
LIKE_AMOUNT = r"([^\W\d]{1,3})?\W*\d.*"  # Also behind the sign of a currency that we do not know.
LIKE_ROUTE = r"[A-Z]{3}\W{0,3}[A-Z]{3}(\W{1,3}[A-Z]{3})*"
CODES = ("market", "fare_class", "carrier", "direction", "cluster", "flight", "cabin")
# A date, the days after it, and the date that they lead to.
SPANS = (
    ("departure_date", "nights", "check_out"),
    ("booking_date", "days_before", "departure_date"),
    ("snapshot_date", "days_before", "departure_date"),
)

Columns = Mapping[str, str | None]  # Our names, to the file's. None means no column.


@dataclass(frozen=True)
class Assignment:
    columns: dict[str, str]  # Our names, to the file's.
    guesses: dict[str, str]  # Further ones, which are put to the user.


def assign(layout: Layout, sheet: Sheet, chosen: Columns) -> Assignment:
    """What is `chosen` stands."""
    found = {name: header for name, header in chosen.items() if name in layout.fields}
    present = {term for header in sheet.headers for term in matches(header, layout.ignoring)}
    named = [name for name, terms in layout.fields.items() if not present.isdisjoint(terms)]
    for fit in Fit.EXACT, Fit.BUT_FOR_BRACKETS:
        for name in named:
            if name not in found and (headers := _proposed(layout, sheet, found, name, fit)):
                found[name] = headers[0]
    if layout.lists_reservations:
        _find_statuses(sheet, found, chosen)
        if "booking_date" not in chosen and _is_load_time(sheet, found):
            found["booking_date"] = None
    if layout.across and "departure_date" not in found:  # A pivot table leaves its corner empty.
        found |= _down_the_side(sheet, found)
    _take_at_their_word(layout, sheet, found, named)
    _find_capacity(layout, sheet, found)
    columns = _without_rivals(layout, {n: header for n, header in found.items() if header}, chosen)
    guesses = _by_identity(layout, sheet, found)
    party = columns.get("bookings", "")
    if "bookings" not in chosen and means(party, "adults guests") and not means(party, "pax"):
        guesses["bookings"] = columns.pop("bookings")  # Each takes a seat, as a rule.
    for name in (name for name in named if FIELDS[name].guessed):
        if is_missed(layout, name, found | guesses):
            headers = _proposed(layout, sheet, found | guesses, name, Fit.BUT_FOR_UNKNOWN_WORDS)
            guesses |= {name: headers[0]} if len(headers) == 1 else {}
    return Assignment(columns, guesses)


def is_missed(layout: Layout, name: str, columns: Columns) -> bool:
    """Whether a field matters, and neither it nor another in its place is settled."""
    others = FIELDS[name].unless.split()
    if name not in layout.weighty.split():
        others += [other for need in layout.needed if name in need for other in need]
        if name not in others:
            return False
    return name not in columns and not any(map(columns.get, others))


def header_named(sheet: Sheet, given: str) -> str:
    alike = (header for header in sheet.headers if key(header) == key(str(given)))
    if header := given if given in sheet.columns else next(alike, None):
        return header
    raise InputError(f"There is no column {given!r}. Found: {', '.join(sheet.headers[:40])}.")


def impersonal(layout: Layout, sheet: Sheet, columns: Mapping[str, str]) -> dict[str, str]:
    """The columns that may be stored, whoever mapped them. A split is the only one to spare."""
    personal = [name for name in columns if is_personal(layout, sheet, name, columns[name])]
    for name in personal:
        text = f"{columns[name]} seems to hold people's names or addresses, which are never stored."
        if name not in (*SPLITS, "rate_plan"):
            raise InputError(f"{text} Map another column as {name}, or none.", "columns")
        sheet.notes.append(text)
    return {name: header for name, header in columns.items() if name not in personal}


def is_personal(layout: Layout, sheet: Sheet, name: str, header: str) -> bool:
    """Whether a column that would be stored as text seems to hold people's names or addresses."""
    if FIELDS[name].holds != "label":
        return False
    content = sheet.content(header)
    if content.personal or means(header, "person"):
        return True
    if name == "name":  # An event can be named after its star.
        return content.named and key(header) == "name"
    return content.named or (layout.lists_reservations and content.free_text)


def _proposed(layout: Layout, sheet: Sheet, found: Columns, name: str, fit: Fit) -> list[str]:
    """The free columns whose headers name a field so well, and whose cells allow it. Best first."""
    ranks = {}
    for header in sheet.besides(found.values()):
        meant = matches(header, layout.ignoring)
        terms = enumerate(map(meant.get, layout.fields[name])) if meant else ()
        if own := [(place, match) for place, match in terms if match and match.fit == fit]:
            ranks[header] = min(own)
    ranked = sorted(ranks, key=ranks.__getitem__)[:MOST_COLUMNS_COMPARED]
    able = [header for header in ranked if _can_hold(layout, sheet, name, header)]
    if fit == Fit.BUT_FOR_UNKNOWN_WORDS:
        return [header for header in able if not sheet.content(header).worded]
    return sorted(able, key=lambda header: not sheet.content(header).filled)


def _can_hold(layout: Layout, sheet: Sheet, name: str, header: str) -> bool:
    """Whether nothing in the cells speaks against the header."""
    content = sheet.content(header)
    holds = FIELDS[name].holds
    if not content.filled:
        return True
    if holds == "date":
        return bool(content.cells.dated.any() or content.share(r"0000.*") > 0)
    if name == "bookings" and layout.lists_reservations:
        # Some languages have one word for a room and for rooms. Most bookings are for one.
        door = means(header, "door") and content.share_between(0, 1) < 0.5
        return content.median < MOST_IN_A_BOOKING and not door
    if name == "bookings" and means(header, "demand"):  # A forecast of it would not be whole.
        return content.whole
    if holds in ("count", "amount"):
        figures = np.isfinite(content.cells.numbers.larger).any() or content.share(CLOSED) > 0
        return figures and (content.numeric or not content.calendar)
    if name == "status":  # A guest's home is in a state too.
        homes = mentions(header, "state") and not content.statuses
        return not content.calendar and not (homes and content.labels[FEW_STATUSES:])
    if name == "open":  # A column called "Available" can also count what is left.
        words = content.share(f"{YES}|{NO}|{OPEN}|{CLOSED}")
        return words + content.share_between(0, 1) >= MOSTLY or key(header) == name
    if name == "entry":
        meanings = set(content.statuses.values())
        return "kept" in meanings and not meanings.isdisjoint(("refund", "money", "cancelled"))
    if name == "departure_time":
        return content.share(r".*\d.*") > 0
    if name == "currency":
        return content.share(r"\D{1,5}") >= MOSTLY
    if holds != "label":
        return content.flag or name not in ("purchased", "own")
    if name == "market" and layout.kind == "rates":  # A hotel's city is no market of ours.
        return means(header, "route") or content.share(LIKE_ROUTE) >= MOSTLY
    if name == "period" and content.share(r"\d{1,3}[.,]\d+") >= MOSTLY and means(header, "date"):
        return False  # These are amounts: "Daň" is a tax in Czech, and "dan" a day in Croatian.
    if name == "fare_class" and layout.kind == "snapshots":
        one_each = len(content.labels) == content.filled and content.share(LIKE_REFERENCE) > 0.5
        if len(content.labels) > MOST_CLASSES or (layout.lists_reservations and one_each):
            return False
    if name in ("origin", "destination") and content.numeric:  # "From" and "To" also bound figures.
        return mentions(header, "origin destination station")
    if name in ("market", "origin", "destination", "hotel") and content.calendar:
        return content.numeric
    if (name in CODES and content.free_text) or (name == "cabin" and content.labels[MOST_CABINS:]):
        return False
    return not is_personal(layout, sheet, name, header)


def _find_statuses(sheet: Sheet, found: dict, chosen: Columns) -> None:
    """Cancellations and refunds must not count as bookings for want of a known header."""
    for header in sheet.besides(found.values())[:MOST_JUDGED]:
        if len(sheet.columns[header].texts) > MOST_STATUSES or is_unwanted(header):
            continue
        meanings = set(sheet.content(header).statuses.values())
        named = found.get("status")
        if "entry" not in found and "kept" in meanings and meanings & {"refund", "money"}:
            found["entry"] = header
        elif len(meanings) > 1 and cancels(sheet.content(header)) and "status" not in chosen:
            found["status"] = named if named and cancels(sheet.content(named)) else header


def cancels(content: Content) -> bool:
    """Whether some cells surely say "cancelled" or "no-show"."""
    statuses = content.statuses
    telling = (w for w in statuses if len(w) >= SHORTEST_TELLING_STATUS or w.upper() == "CXL")
    return any(statuses[word] in ("cancelled", "no-show") for word in telling)


def _down_the_side(sheet: Sheet, found: Columns) -> dict[str, str]:
    """The only column of dates, or the only one whose header does not say that it is another."""
    free = sheet.besides(found.values())
    across = {*day_columns(free), *date_columns(free)}
    sides = [header for header in free if header not in across][:MOST_COLUMNS_COMPARED]
    dated = [header for header in sides if sheet.content(header).calendar]
    dated = [header for header in dated if not is_known(header)] or dated
    sole = len(dated) == 1 and not mentions(dated[0], "changed")
    return {"departure_date": dated[0]} if sole else {}


def _is_load_time(sheet: Sheet, found: Columns) -> bool:
    """A row that was "created" after most arrivals was created in a database, and not sold then."""
    created = found.get("booking_date")
    arrival = found.get("departure_date")
    if not (created and arrival) or mentions(created, "booking booked sale"):
        return False
    made = sheet.content(created)
    due = sheet.content(arrival)
    pairs = product(made.cells.days.values(), due.cells.days.values())
    return not any((made.by_row(a) <= due.by_row(b)).mean() >= 0.5 for a, b in pairs) and made.dated


def _take_at_their_word(layout: Layout, sheet: Sheet, found: dict, named: list[str]) -> None:
    """A column of dates or figures with faulty cells is still mapped, so that they are named."""
    needed = layout.missing({name: header for name, header in found.items() if header})
    for name in named:
        terms = " ".join(layout.fields[name])
        if name in found or FIELDS[name].holds not in ("date", "count", "amount"):
            continue
        for header in sheet.besides(found.values()):
            if means(header, terms) and not (content := sheet.content(header)).numeric:
                figures = FIELDS[name].holds != "date" and content.share(LIKE_AMOUNT) > MOSTLY
                lists = content.dated or content.share(r"\w+[,;] .*") > 0 or means(header, "door")
                if not lists and (figures or (name in needed and name != "booking_date")):
                    found[name] = header
                    break


def _find_capacity(layout: Layout, sheet: Sheet, found: dict) -> None:
    """Beside the rooms sold, bare "Rooms" that are never fewer are all the rooms there are."""
    sold = found.get("on_hand") or found.get("bookings")
    if layout.name != "snapshots" or "capacity" in found or not sold or means(sold, "pax units"):
        return
    for header in (header for header in sheet.headers if means(header, "units")):
        if header != sold and _mostly(sheet.content(sold).figures <= sheet.content(header).figures):
            found["capacity"] = header
            return


def _without_rivals(layout: Layout, columns: dict[str, str], chosen: Mapping) -> dict[str, str]:
    """Of fields that exclude each other one stays, and one that needs another goes without it."""
    if {"bookings", "on_hand"} <= columns.keys():
        by_choice = chosen.get("bookings") or columns["bookings"] == "bookings"
        del columns["on_hand" if by_choice and not chosen.get("on_hand") else "bookings"]
    needs = {"available": ("fare_class",), "children": ("bookings", "adults")}
    if layout.kind == "rates":
        needs |= {"origin": ("destination",), "destination": ("origin",)}
    else:
        needs["snapshot_date"] = ("departure_date",)
    alone = [name for name in needs if columns.keys().isdisjoint(needs[name])]
    return {name: header for name, header in columns.items() if name in chosen or name not in alone}


def _by_identity(layout: Layout, sheet: Sheet, found: Columns) -> dict[str, str]:
    """Columns that a sum gives away, such as check-out − arrival = nights, under any header."""
    spans = [span for span in SPANS if set(span) <= layout.fields.keys()]
    guesses: dict[str, str] = {}
    for span in spans if len(sheet.lines) >= MIN_ROWS_IDENTITY else ():
        known = {**found, **guesses}
        free = [h for h in sheet.besides(known.values())[:MOST_JUDGED] if _is_open(h)]
        # With no date named, only a stay is told from a lead time: it is never 0 days.
        if not free or (span != SPANS[0] and known.keys().isdisjoint(span)):
            continue
        options = [[known[name]] if name in known else _able(sheet, free, name) for name in span]
        for trio in product(*([header for header in each if header] for each in options)):
            anchored = not known.keys().isdisjoint(span) or sheet.content(trio[1]).figures.min() > 0
            if len(set(trio)) == len(span) and anchored and _adds_up(sheet, *trio):
                guesses |= {n: h for n, h in zip(span, trio, strict=True) if n not in known}
                break
    return guesses


def _able(sheet: Sheet, headers: list[str], name: str) -> list[str]:
    if FIELDS[name].holds == "date":
        return [h for h in headers if sheet.content(h).calendar][:MOST_COLUMNS_COMPARED]
    return [h for h in headers if sheet.content(h).whole][:MOST_COLUMNS_COMPARED]


def _is_open(header: str) -> bool:
    """Whether a header leaves open what its column holds."""
    return is_foreign(header) or (bool(matches(header)) and not is_known(header))


def _adds_up(sheet: Sheet, first: str, days: str, last: str) -> bool:
    start = sheet.content(first)
    end = sheet.content(last)
    between = sheet.content(days).figures
    return sheet.content(days).varies and any(
        _mostly(start.by_row(early) + between == end.by_row(late))
        for early, late in zip(start.cells.days.values(), end.cells.days.values(), strict=True)
    )


def _mostly(holds: np.ndarray) -> bool:
    return bool(holds.mean() >= MIN_SHARE_IDENTITY)
