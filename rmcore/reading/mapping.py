"""Which column holds which field. A header proposes, and the column's cells must agree."""

from collections.abc import Mapping

from rmcore.errors import InputError
from rmcore.reading import headers as words
from rmcore.reading.forms.content import MOSTLY
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.headers import is_known, keys, rewordings, spelled
from rmcore.reading.layouts import booking_counts, fields, statuses
from rmcore.reading.layouts.catalogue import AMOUNTS, COUNTS, DATES, STORED_LABELS, Layout
from rmcore.tables.schema import SPLITS

MOST_CLASSES = 100
PARTY = ("guests", "adults")  # Under such a header, words are names.
LIKE_REFERENCE = r"(?=.*\d)[\w-]{5,}|[A-Z]{6}"
MOST_ROOMS_EACH = 100  # If the usual reservation has more, that is the number on the door.
ROOM_OR_ROOMS = "zimmer"  # One word for both, so a smaller number already names the room.
FEW_ROOMS = 5
LIKE_ROUTE = r"[A-Z]{3}\W{0,3}[A-Z]{3}(\W{1,3}[A-Z]{3})*"
# Labels that many rows share, or else short codes.
CODES = ("market", "fare_class", "carrier", "direction", "cluster", "flight", "cabin")
FLAGS = ("open", "closed", "cancelled", "no_show", "opening", "price_inferred", "incomplete")


def columns_for(layout: Layout, sheet: Sheet, chosen: Mapping[str, str | None]) -> dict[str, str]:
    """Our names, to the file's. What is `chosen` stands, and None there means no column."""
    mapping = {name: header for name, header in chosen.items() if name in layout.fields}
    for form in (0, 1):
        _by_spelling(layout, sheet, mapping, form)
    _by_rewording(layout, sheet, mapping)
    _by_content(layout, sheet, mapping)
    _despite_content(layout, sheet, mapping)
    columns = {name: header for name, header in mapping.items() if header is not None}
    _drop_rivals(layout, columns, chosen)
    return columns


def header_named(sheet: Sheet, given: str) -> str:
    alike = (header for header in sheet.headers if keys(header)[0] == keys(str(given))[0])
    if header := given if given in sheet.columns else next(alike, None):
        return header
    raise InputError(f"There is no column {given!r}. Found: {', '.join(sheet.headers[:40])}.")


def is_personal(layout: Layout, sheet: Sheet, name: str, header: str) -> bool:
    """Whether a column that would be stored as text seems to hold people's names or addresses."""
    if name not in STORED_LABELS:
        return False
    content = sheet.content(header)
    if content.personal or spelled(header, words.PERSON):
        return True
    if name == "name":  # An event can be named after its star.
        return content.named and spelled(header, "name")
    return content.named or (layout.lists_reservations and content.free_text)


def impersonal(layout: Layout, sheet: Sheet, columns: Mapping[str, str]) -> dict[str, str]:
    """The columns that may be stored, whoever mapped them. A split is the only one to spare."""
    personal = [name for name in columns if is_personal(layout, sheet, name, columns[name])]
    for name in personal:
        found = (
            f"{columns[name]} seems to hold people's names or addresses, which are never stored."
        )
        if name not in (*SPLITS, "rate_plan"):
            raise InputError(f"{found} Map another column as {name}, or none.", "columns")
        sheet.notes.append(found)
    return {name: header for name, header in columns.items() if name not in personal}


def _free(sheet: Sheet, mapping: Mapping[str, str | None]) -> list[str]:
    taken = set(mapping.values())
    return [header for header in sheet.headers if header not in taken]


def _by_spelling(layout: Layout, sheet: Sheet, mapping: dict, form: int) -> None:
    free: dict[str, str] = {}
    for header in _free(sheet, mapping):
        free.setdefault(keys(layout.plain(header))[form], header)
    for name, spellings in layout.fields.items():
        for word in () if name in mapping else spellings.split():
            if word in free and _can_hold(layout, sheet, name, free[word]):
                mapping[name] = free.pop(word)
                break


def _by_rewording(layout: Layout, sheet: Sheet, mapping: dict) -> None:
    """A header in other words counts only if it alone does, and its cells clearly fit."""
    unknown = [header for header in _free(sheet, mapping) if not is_known(header)]
    reworded: dict[tuple[bool, str], list[str]] = {}
    for header in unknown:
        for numeric, qualifiers in (False, words.OF_LABELS), (True, words.OF_NUMBERS):
            for key in rewordings(layout.plain(header), qualifiers):
                reworded.setdefault((numeric, key), []).append(header)
    for name, spellings in layout.fields.items() if reworded else ():
        numeric = name in COUNTS or name in AMOUNTS or name in DATES
        for word in () if name in mapping else spellings.split():
            found = [h for h in reworded.get((numeric, word), ()) if h not in mapping.values()]
            found = [header for header in found if _clearly_holds(layout, sheet, name, header)]
            if len(found) == 1:
                mapping[name] = found[0]
            if found:
                break


def _by_content(layout: Layout, sheet: Sheet, mapping: dict) -> None:
    """The few columns that their cells give away, under any header."""
    free = _free(sheet, mapping)
    found: dict[str, str] = {}
    if layout.lists_reservations:
        for header in free[: statuses.MOST_COLUMNS_SEARCHED]:
            if name := statuses.field_of(sheet, header):
                found.setdefault(name, header)
    if layout.across and "departure_date" not in mapping:
        dated = (header for header in free[:4] if sheet.content(header).dated)
        if first := next(dated, None):
            found["departure_date"] = first
    if layout.kind == "snapshots" and not layout.across and "on_hand" not in mapping:
        # Railways call their sales demand. A forecast of it would not be whole.
        sales = [h for h in free if spelled(h, "demand") and sheet.content(h).whole]
        found |= {"bookings": sales[0]} if sales else {}
    for name, header in found.items():
        mapping.setdefault(name, header)


def _despite_content(layout: Layout, sheet: Sheet, mapping: dict) -> None:
    """A column that we cannot do without is taken at its word, so that its faults are named."""
    needed = [need[0] for need in layout.needed if all(name not in mapping for name in need)]
    known = list(filter(is_known, _free(sheet, mapping)))
    for name, spellings in layout.fields.items():
        if name in mapping or name in PARTY or name not in (*DATES, *COUNTS, *AMOUNTS):
            continue
        for header in (header for header in known if header not in mapping.values()):
            if spelled(header, spellings) and not sheet.content(header).numeric:
                figures = name not in DATES and sheet.content(header).share(r"\W*\d.*") > MOSTLY
                if name in needed or (figures and not _lists_rooms(sheet, header)):
                    mapping[name] = header
                    break


def _lists_rooms(sheet: Sheet, header: str) -> bool:
    return sheet.content(header).dated or sheet.content(header).share(r"\w+, .*") > 0


def _can_hold(layout: Layout, sheet: Sheet, name: str, header: str) -> bool:
    """Whether nothing in the cells speaks against the header."""
    content = sheet.content(header)
    if not content.filled:
        return True
    if name in DATES:
        return bool(content.cells.dated.any() or content.share(r"0000.*") > 0)
    if name == "bookings" and "nights" in layout.fields:
        return content.median < (FEW_ROOMS if spelled(header, ROOM_OR_ROOMS) else MOST_ROOMS_EACH)
    if name in COUNTS or name in AMOUNTS:
        return content.any_number or content.share(booking_counts.CLOSED) > 0
    if name == "departure_time":
        return content.share(r".*\d.*") > 0
    if name == "open" and header != "open":  # "Available" can also count what is left.
        worded = content.share(f"{YES}|{NO}|{booking_counts.OPEN}|{booking_counts.CLOSED}")
        return worded + content.share_between(0, 1) >= MOSTLY
    if name in ("purchased", "own"):
        return content.flag
    if name == "entry":
        return statuses.field_of(sheet, header) == "entry"
    if name == "currency":
        return content.share(r"\D{1,5}") >= MOSTLY
    if name == "market" and layout.kind == "rates":  # A hotel's city is no market of ours.
        return spelled(header, words.ROUTE) or content.share(LIKE_ROUTE) >= MOSTLY
    if name == "fare_class" and layout.kind == "snapshots":
        one_each = len(content.labels) == content.filled and content.share(LIKE_REFERENCE) > 0.5
        if len(content.labels) > MOST_CLASSES or (layout.lists_reservations and one_each):
            return False
    if name == "cabin" and len(content.labels) > fields.MOST_CABINS:
        return False
    if name in CODES and content.free_text:
        return False
    return not is_personal(layout, sheet, name, header)


def _clearly_holds(layout: Layout, sheet: Sheet, name: str, header: str) -> bool:
    content = sheet.content(header)
    if name in DATES:
        fits = content.dated
    elif name in COUNTS:
        fits = content.whole
    elif name in AMOUNTS:
        fits = content.numeric
    else:
        fits = content.flag if name in FLAGS else content.filled > 0
    return fits and _can_hold(layout, sheet, name, header)


def _drop_rivals(layout: Layout, columns: dict[str, str], chosen: Mapping) -> None:
    """Of fields that exclude each other one stays, and one that needs another goes without it."""
    if {"bookings", "on_hand"} <= columns.keys():
        by_choice = chosen.get("bookings") or columns["bookings"] == "bookings"
        del columns["on_hand" if by_choice and not chosen.get("on_hand") else "bookings"]
    needs = {"available": ("fare_class",), "children": ("bookings", "adults")}
    if layout.kind == "rates":
        needs |= {"origin": ("destination",), "destination": ("origin",)}
    else:
        needs["snapshot_date"] = ("departure_date",)
    for name, others in needs.items():
        if name not in chosen and columns.keys().isdisjoint(others):
            columns.pop(name, None)
