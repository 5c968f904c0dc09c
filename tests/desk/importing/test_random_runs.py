"""Whole lists, changes, amendments, repeats, late files and undos, in any order."""

import random
from typing import NamedTuple

import pandas as pd
import pytest

from rmcore import InputError
from rmcore.store import changes, datasets
from rmcore.store.market import markets
from support.model_hotel import ModelHotel, counted, date, exported, held, send

STEPS = 14
ACTIONS = {"changes": 4, "whole": 1, "standing": 1, "skip": 2, "late": 2, "repeat": 2, "undo": 2}


class Known(NamedTuple):
    """What the desk has been told."""

    today: int
    stays: dict
    told_on: dict  # For each reference, the day of the last list with it.
    missed: frozenset  # The days whose changes have not come.
    past: dict  # The books of each day on which a list came.

    def told(self, day, stays, *, whole):
        newer = {ref: stay for ref, stay in stays.items() if self.told_on.get(ref, day) <= day}
        merged = stays if whole else self.stays | newer
        missed = frozenset() if whole else self.missed.union(range(self.today + 1, day)) - {day}
        today = max(day, self.today)
        # A list changes no earlier day, but for those that were missed.
        past = {d: books for d, books in self.past.items() if d < min([day, *self.missed])}
        told_on = self.told_on | dict.fromkeys(merged if whole else newer, day)
        return Known(today, merged, told_on, missed, past | {today: counted(merged)})


def assert_books(workspace, known):
    (market,) = markets(workspace)
    assert market.today == pd.Timestamp(date(known.today))
    for day in sorted(known.past)[-3:]:
        assert held(workspace, day) == known.past[day]
    today, yesterday = exported(workspace), exported(workspace, known.today - 1)
    for level, change in ("on_hand", "pickup"), ("revenue", "revenue_pickup"):
        before = yesterday[level].reindex(today.index, fill_value=0)
        assert (before + today[change]).tolist() == pytest.approx(today[level].tolist())
    rows = market.snapshots
    rooms = (rows["bookings"] - rows["cancellations"]).groupby(rows["departure_date"]).sum()
    assert rooms[rooms != 0].tolist() == today["on_hand"][today["on_hand"] != 0].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_the_books_always_equal_the_models(workspace, seed):
    rng = random.Random(seed)
    hotel = ModelHotel(seed, days=2 * STEPS)
    sent = [hotel.states[0]]
    send(workspace, sent[0])
    states = [Known(-1, {}, {}, frozenset(), {}).told(0, sent[0], whole=True)]
    for step, action in enumerate(rng.choices(list(ACTIONS), ACTIONS.values(), k=STEPS)):
        known = states[-1]
        if action == "undo" and len(states) > 1:
            changes.undo(workspace, datasets.latest_change(workspace, "Inn"))
            states.pop()
        elif action == "repeat":
            if repeated := _repeated(workspace, rng.choice(sent), known):
                states.append(repeated)
        else:
            day = known.today + 1 + (action == "skip")
            if action == "late" and known.missed:
                day = rng.choice(sorted(known.missed))
            lists = {"whole": hotel.states[day], "standing": hotel.standing(day)}
            stays = lists.get(action) or hotel.changes(day)
            send(workspace, stays, f"file {step}.csv")
            sent.append(stays)
            states.append(known.told(day, stays, whole=action in lists))
        assert_books(workspace, states[-1])


def _repeated(workspace, stays, known):
    """A file that has come before is refused, or changes nothing."""
    day = max(stay.booked for stay in stays.values())
    if day > known.today or day in known.missed:  # It was undone, and so is no repeat.
        return None
    try:
        send(workspace, stays)
    except InputError as error:
        assert error.keyword == "overwrite"
        return None
    return known
