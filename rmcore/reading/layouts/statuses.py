"""What became of each reservation, from its status, its flags and its dates."""

import numpy as np

from rmcore.errors import InputError
from rmcore.reading.forms.content import MOST_STATUSES
from rmcore.reading.forms.numbers import NO, YES
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.options import CHOICES
from rmcore.reading.words import status_of

# The answer that comes to the same as each meaning.
AS_ANSWER = {"arrived": "kept", "left": "kept", "no-show": "cancelled", "refund": "cancelled"}
MOST_WORDS = 1000  # With more, the rest count as unknown.


def meanings(mapped: MappedSheet, name: str, marked: np.ndarray | None = None) -> np.ndarray:
    """For each row, what its word means. `marked` are the rows that another column cancels."""
    if name not in mapped:
        return np.full(len(mapped.kept), "", "U9")
    cells = mapped.cells(name)
    told = {word.casefold(): meaning for word, meaning in (mapped.options.statuses or {}).items()}
    meaning = np.full(len(cells.texts), "", "U9")
    for place, word in enumerate(cells.listed[:MOST_WORDS]):
        known = status_of(word).replace("money", "ignored")
        said = told.get(word.casefold(), known)
        meaning[place] = known if said == AS_ANSWER.get(known) else said
    in_use = np.bincount(cells.codes[mapped.kept], minlength=len(meaning)) > 0
    unknown = (meaning == "") & ~cells.missing & in_use
    if marked is not None:
        standing = np.bincount(cells.codes[mapped.kept & ~marked], minlength=len(meaning)) > 0
        meaning[unknown & ~standing] = "cancelled"
        unknown &= standing
        if len(set(cells.texts[standing])) == 1 and mapped.options.other_status is None:
            unknown[:] = False  # One word for all that stand can hide no other fate.
    if unknown.any() and mapped.options.other_status is None:
        values = list(dict.fromkeys(cells.texts[unknown]))[:MOST_STATUSES]
        raise InputError(
            f"What does the status {', '.join(map(repr, values[:5]))} mean?",
            "other_status",
            CHOICES["other_status"],
            values,
        )
    meaning[unknown] = mapped.options.other_status or ""
    for place in np.flatnonzero(in_use & ~cells.missing)[:MOST_STATUSES]:
        answer = str(meaning[place]) or "kept"
        mapped.statuses[cells.listed[place]] = AS_ANSWER.get(answer, answer)
    if marked is None or mapped.options.other_status is None:
        return cells.spread(meaning)
    return np.where(marked & cells.spread(unknown), "cancelled", cells.spread(meaning))


def outcomes(mapped: MappedSheet) -> tuple[np.ndarray, np.ndarray]:
    """Each reservation's status, and the day on which it was cancelled, where that is known."""
    entry = meanings(mapped, "entry")
    mapped.leave_out(entry == "ignored", "Not a booking, by its kind of entry")
    lost = np.full(len(mapped.kept), np.nan)
    flagged = np.zeros(len(mapped.kept), bool)
    dated = "cancellation_date" if "cancellation_date" in mapped else None
    if "cancelled" in mapped:  # A date in some systems, and a flag in others.
        if mapped.cells("cancelled").dated.any():
            dated = dated or "cancelled"
        else:
            flagged = _flagged(mapped)
    if dated:
        lost = mapped.day(dated, required=False)
    elif mapped.columns.keys().isdisjoint(("status", "cancelled", "cancellation_date", "entry")):
        mapped.notes.append("No column marks cancellations, so every row counts as booked.")
    marked = flagged | ~np.isnan(lost)
    stated = meanings(mapped, "status", marked if dated or "cancelled" in mapped else None)
    silent = (stated == "") | (flagged & (stated != "no-show"))
    status = np.where(silent, np.where(marked, "cancelled", "kept"), stated).astype("U9")
    status[np.isin(entry, ("refund", "cancelled"))] = "refund"
    mapped.leave_out(status == "ignored", "Not a booking, by its status")
    if "no_show" in mapped:
        status[mapped.share("no_show") == 1] = "no-show"
    if "status_date" in mapped:
        lost = np.where(np.isnan(lost), mapped.day("status_date", required=False), lost)
    return status, lost


def _flagged(mapped: MappedSheet) -> np.ndarray:
    """A column "Cancelled" says yes and no, or has a status word in each cell."""
    cells = mapped.cells("cancelled")
    flags = cells.numbers.read(".")
    flags[(flags < 0) | (flags > 1)] = np.nan
    for place, word in enumerate(cells.listed[:MOST_WORDS]):
        flags[place] = {"cancelled": 1, "kept": 0}.get(status_of(word), flags[place])
    flags[cells.matches(YES)] = 1
    flags[cells.matches(NO)] = 0
    return mapped.checked("cancelled", flags, "yes or no") == 1
