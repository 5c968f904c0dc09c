"""Headers that hold a DbD or a date, as in a table with a column for each."""

import re
from collections import defaultdict
from collections.abc import Iterable

from rmcore.reading.forms.cells import Cells
from rmcore.reading.terms import is_comparison, means
from rmcore.reading.words import PHRASES, key

WEEKS = r"(w|wk|weeks?)(out|before|prior)?"
NO_COUNT = "price|fare|rate|adr|revenue|unnamed|column|hotel|comp|class"
COUNT_OF_DAY = f"{PHRASES['beside_dbd']}*"
DATE = (
    r"\d{1,4}[./ -]+\w+[./, -]+\d{2,4}|\d\d[A-Za-z]{3}\d\d|[A-Za-z]{3,9} \d\d?,? \d{4}"
    r"|20\d{6}|^4\d{4}$"
)


def day_columns(headers: Iterable[str]) -> dict[str, int]:
    """The columns of a matrix, with the DbD of each: headers alike but for a number or range."""
    families: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for header in headers:
        numeric = re.fullmatch(r"-?\d+\.\d+([eE]\+\d+)?", header)
        text = f"{float(header):g}" if numeric else header.replace("−", "-")
        found = re.fullmatch(r"(\D*)(\d{1,3}(?: ?[-–] ?\d{1,3})?)(\D*)", text)
        if found and "(column" not in header and not is_comparison(header):
            rest = key(f"{found[1]} {found[3]}").replace("days", "day")
            week = 7 if re.fullmatch(WEEKS, rest) else 1
            if not re.search(NO_COUNT, rest):
                families[rest][header] = [int(n) * week for n in re.findall(r"\d+", found[2])]
    spans = max(families.values(), key=len, default={})
    days = {header: min(ends) for header, ends in spans.items()}
    ranges = (range(min(ends), max(ends)) for ends in spans.values() if len(ends) > 1)
    # Ranges that overlap are dates, such as 03-14.
    if len(days) < 2 or any(sum(day in span for day in days.values()) > 1 for span in ranges):
        return {}
    signed = [header for header in days if re.match(r"\D*[-−]\d", header)]
    unsigned = [header for header in days if re.fullmatch(r"(\D*\+)?[\d.]+", header)]
    # The rarer sign marks the days after departure: D+1 beside D-7, and -1 beside 7.
    before = sum(days[header] > 0 for header in days if header not in signed)
    after = unsigned if len(signed) > before else signed
    return days | {header: -days[header] for header in after}


def speak_of_days(headers: Iterable[str]) -> bool:
    """Whether the words beside the numbers are those of a booking curve."""
    stems = {re.sub(r"[\d.]+([eE]\+\d+)?", " ", header) for header in headers}
    counts = "on_hand lead days bookings sold units"
    return all(re.fullmatch(COUNT_OF_DAY, key(stem)[:40]) or means(stem, counts) for stem in stems)


def date_columns(headers: Iterable[str]) -> dict[str, str]:
    """The columns whose headers are alike but for a date, with that date as it is written."""
    families: dict[str, dict[str, str]] = defaultdict(dict)
    for header in headers:
        if (found := re.search(DATE, header[:80])) and "(column" not in header:
            rest = key(header[: found.start()] + re.sub(r"[\d:T]", "", header[found.end() :]))
            rest = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", "", rest)
            if not re.search(NO_COUNT, rest) and not is_comparison(header):
                families[rest][header] = found[0]
    dates = max(families.values(), key=len, default={})
    if len(dates) < 2:
        return {}
    cells = Cells.of(list(dates.values()))
    return dates if cells.dated.all() else {}
