"""What a header means: the terms of `vocabulary/terms.toml` that its ideas spell."""

import re
from collections import defaultdict
from enum import IntEnum
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from rmcore.reading.words import ENGLISH, UNKNOWN, Ideas, data, readings, words

_TERMS = data("terms")
UNWANTED = frozenset(_TERMS.pop("unwanted").split())
VAGUE = frozenset(_TERMS.pop("vague").split())
BRACKETS = r"[(\[（].*?[)\]）]"


class Fit(IntEnum):
    EXACT = 0
    BUT_FOR_BRACKETS = 1
    BUT_FOR_UNKNOWN_WORDS = 2
    HINT = 3  # Its other words are known, and do not rule the term out.


class Match(NamedTuple):
    """The lesser is the better."""

    fit: Fit
    rank: int  # Of the wording, among the term's.
    spare: int  # The ideas beyond the wording's.


class Wording(NamedTuple):
    term: str
    rank: int
    ideas: Ideas
    spare: Ideas


@lru_cache(maxsize=1 << 14)
def matches(header: str, ignoring: str = "") -> dict[str, Match]:
    """The terms that a header means, or if there are none, those that it comes close to."""
    found = _matched(header, ignoring)
    notes = " ".join(re.findall(BRACKETS, header))
    if notes and any(_plain(each, ignoring).isdisjoint(UNWANTED) for each in readings(notes)):
        for term, match in _matched(re.sub(BRACKETS, " ", header), ignoring).items():
            match = match._replace(fit=max(match.fit, Fit.BUT_FOR_BRACKETS))
            found[term] = min(match, found.get(term, match))
    meant = {term: match for term, match in found.items() if match.fit <= Fit.BUT_FOR_BRACKETS}
    best = min((match.fit for match in meant.values()), default=None)
    return {term: match for term, match in meant.items() if match.fit == best} or found


@lru_cache(maxsize=1 << 14)
def meant(header: str) -> frozenset[str]:
    found = matches(header).items()
    return frozenset(term for term, match in found if match.fit <= Fit.BUT_FOR_BRACKETS)


def means(header: str, terms: str) -> bool:
    return not meant(header).isdisjoint(terms.split())


def is_known(header: str) -> bool:
    return bool(meant(header))


def is_comparison(header: str) -> bool:
    """Such as last year's figure. "Rate plan" is none, though a plan can be a budget."""
    return all(reading & {"comparison", "forecast", "budget"} for reading in readings(header))


def is_unwanted(header: str, but: str = "") -> bool:
    return all(reading & UNWANTED - {but} for reading in readings(header))


def is_foreign(header: str) -> bool:
    """Whether nothing in a header says what its column holds."""
    telling = any(word in ENGLISH and len(word) > 2 for word in words(header))
    if telling or is_known(header):
        return False
    return any(reading <= VAGUE for reading in readings(header))


def _plain(reading: Ideas, ignoring: str) -> Ideas:
    """A "price including tax" is a price."""
    if "including" in reading:
        reading -= {"including", "tax", "fee", "extra"}
    return reading.difference(ignoring.split())


def _matched(header: str, ignoring: str) -> dict[str, Match]:
    found: dict[str, Match] = {}
    for reading in (_plain(each, ignoring) for each in readings(header)):
        for wording in (each for idea in reading for each in _wordings().get(idea, ())):
            beyond = reading - wording.ideas - wording.spare
            if wording.ideas <= reading and beyond & UNWANTED <= {"other"}:
                near = Fit.BUT_FOR_UNKNOWN_WORDS if beyond == {UNKNOWN} else Fit.HINT
                spare = len(reading - wording.ideas)
                match = Match(near if beyond else Fit.EXACT, wording.rank, spare)
                found[wording.term] = min(match, found.get(wording.term, match))
    return found


@cache
def _wordings() -> dict[str, list[Wording]]:
    """Each under one of its ideas."""
    found = defaultdict(list)
    for group in _TERMS.values():
        for term in group.keys() - {"spare"}:
            entry = group[term]
            spare = frozenset(f"{group['spare']} {entry.get('also', '')}".split())
            for rank, wording in enumerate(entry["is"].split(",")):
                for ideas in product(*(part.split("|") for part in wording.split())):
                    found[ideas[0]].append(Wording(term, rank, frozenset(ideas), spare))
    return dict(found)
