"""What a list would do to the stored reservations, as notes and as reasons to ask first."""

from collections.abc import Iterator

import pandas as pd

from rmcore.desk.examining import Attempt
from rmcore.desk.importing.outcome import Outcome
from rmcore.figures.words import count, day
from rmcore.tables.days import as_date, day_number
from rmcore.tables.lists.update import Findings
from rmcore.tables.strays import MOST_STRAYS

# So many reservations can vanish from a whole list as ordinary cancellations.
MOST_VANISHED = 10
MOST_SHARE_VANISHED = 0.04  # Of those still to arrive.
MORE_SHARE_A_DAY = 0.01
HIGHEST_SHARE_VANISHED = 0.25
MIN_STRANGE = 2  # Unknown earlier bookings, for a list that names no market to look foreign.
MIN_CLASHING_NAMED = 20  # A file that names its market is trusted further.
LONGEST_SILENCE = 14  # In days. A later date needs more than a few lines to bear it out.
LONGEST_STATED_SILENCE = 92  # The same, where the user has given the day.
OTHER_SELLER = "If it is for another hotel or route, name its market."


def remark(
    outcome: Outcome,
    attempt: Attempt,
    markets: list[str],
    found: Findings,
    stored_day: pd.Timestamp | None,
) -> None:
    """`found` adds up the file's markets, and `stored_day` is the latest that they had."""
    outcome.tally.update(
        new=found.new,
        cancelled=found.cancelled + found.vanished,
        changed=found.changed,
        dropped=found.dropped,
    )
    outcome.correctable |= bool(found.changed or found.backdated or found.redated)
    file = attempt.upload.name
    if attempt.plan and attempt.plan.export and attempt.plan.export.note:
        outcome.notes.append(f"{file}: {attempt.plan.export.note}")
    if stored_day is None:
        return
    where = markets[0] if len(markets) == 1 else outcome.dataset.name
    concerns = dict(_concerns(attempt, where, found, stored_day))
    if outcome.correct:
        concerns.pop("rewrites", None)
    if concerns:  # The first explains the others, and the notes.
        code = next(iter(concerns))
        outcome.doubt(code, f"{file} {concerns[code]}".strip())
    else:
        outcome.notes += [f"{file} {text}" for text in _notes(found)]


def _concerns(
    attempt: Attempt, where: str, found: Findings, stored_day: pd.Timestamp
) -> Iterator[tuple[str, str]]:
    assert attempt.reading and attempt.reading.today is not None
    own_day = as_date(attempt.reading.today)
    ends = f"ends on {day(own_day)}, and {where} has data to {day(stored_day)}."
    named = attempt.has_market_column
    if found.clashing > max(found.known, MIN_CLASHING_NAMED * named):
        others = f"uses the references of {_lines(found.clashing)} in {where} for other bookings"
        yield "clashes", f"{others}, and would overwrite them. {OTHER_SELLER}"
    if found.rewinds:
        later = f"which drops {_lines(found.dropped)} and all later changes"
        yield "rewinds", f"{ends} It would set the date back, {later}."
    lacks = f"has {_lines(found.strange)} from earlier days that {where} lacks."
    if not named and found.strange >= MIN_STRANGE and found.strange > found.known:
        yield "foreign", f"{lacks} {OTHER_SELLER}"
    if found.older and (found.reverted or found.strange):
        back = f"It would set {_lines(found.reverted + found.strange)} back to that day."
        yield "older", f"{ends} {back} If it is today's, give the day of the export."
    if found.rewritten:
        past = f"would change earlier days of {where}, in {_lines(found.rewritten)}"
        yield "rewrites", f"{past}. Confirm that it corrects them. {'' if named else OTHER_SELLER}"
    days = max((own_day - stored_day).days, 0)
    share = min(MOST_SHARE_VANISHED + MORE_SHARE_A_DAY * days, HIGHEST_SHARE_VANISHED)
    many_ahead = found.vanished > max(MOST_VANISHED, share * found.ahead)
    if many_ahead or found.vanished_past > MOST_VANISHED * max(days, 1):
        gone = f"lacks {_lines(found.vanished)} that {where} has, which would count as cancelled"
        yield "vanished", f"{gone}. Check that the export was not filtered or cut short."
    if found.strange and not (found.referenced or found.whole):
        yield "unmatched", f"{lacks} Without references, an amended one would count twice."
    silence = LONGEST_STATED_SILENCE if attempt.states_day else LONGEST_SILENCE
    if days > silence and _lines_after(attempt, day_number(stored_day) + silence) <= MOST_STRAYS:
        jump = f"would move the date from {day(stored_day)} to {day(own_day)}"
        yield "jump", f"{jump} on very few lines. Check their dates, and the day of the export."


def _notes(found: Findings) -> Iterator[str]:
    if found.skipped:
        first, last = (day(as_date(number)) for number in (found.skipped[0], found.skipped[-1]))
        days = first if first == last else f"{len(found.skipped)} days from {first} to {last}"
        yield f"has skipped {days}. If there is a list for that time, it can still be added."
    if found.vanished:
        yield f"is a whole list, so what it lacks counts as cancelled: {_lines(found.vanished)}."
    if found.backdated:
        yield (
            f"dates {_lines(found.backdated)} before the last import. Earlier days stay as "
            "they were, so this counts as pickup now."
        )
    if found.redated:
        yield f"has another date for {count(found.redated, 'cancellation')}. The stored one stays."
    if found.outdated:
        yield f"is older than what is stored for {_lines(found.outdated)}, which it leaves alone."


def _lines_after(attempt: Attempt, last: int) -> int:
    assert attempt.reading and attempt.reading.reservations is not None
    dates = attempt.reading.reservations[["booking_date", "cancellation_date"]].max(axis=1)
    return int((dates > as_date(last)).sum())


def _lines(number: int) -> str:
    return count(number, "reservation")
