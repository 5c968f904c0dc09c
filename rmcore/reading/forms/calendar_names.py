"""The names of months and weekdays, from Babel, in the languages of the vocabulary."""

from collections import defaultdict
from functools import cache, lru_cache

import numpy as np
from babel import Locale

from rmcore.reading.words import LANGUAGES, folded

LOCALES = (*LANGUAGES, "de_AT", "sk", "sl", "uk")
OTHER_SPELLINGS = {"de": {"maerz": 3, "mrz": 3}}
SHORTEST = {"months": 3, "days": 2}  # Of the beginnings that can stand for a name.
MOST_WORDS = 60  # Twelve months and seven weekdays, each in a few spellings.


@lru_cache(maxsize=256)
def month_numbers(words: frozenset[str]) -> dict[str, int]:
    """Of the folded words of one column, those that are months, from 1.

    A column has one language, which matters: "listopad" is October in Croatian and November in
    Polish. A word is left out if the languages that know most of the column disagree on it.
    """
    words = frozenset(word for word in words if len(word) >= SHORTEST["months"])
    if not 0 < len(words) <= MOST_WORDS:
        return {}
    english = _names("en", "months")
    if words <= english.keys() | _names("en", "days").keys():  # Loading the others takes time.
        return {word: english[word] for word in words & english.keys()}
    languages = [_names(locale, "months") for locale in LOCALES]
    most = max(len(words & names.keys()) for names in languages)
    best = [names for names in languages if len(words & names.keys()) == most]
    found = {}
    for word in words:
        knowing = [names for names in best if word in names] or languages
        if len(numbers := {names[word] for names in knowing if word in names}) == 1:
            found[word] = numbers.pop()
    return found


@lru_cache(maxsize=256)
def weekday_number(word: str) -> float:
    """0 for Monday, in the first language that has the folded word."""
    names = (_names(locale, "days") for locale in dict.fromkeys(("en", "de", "fr", "es", *LOCALES)))
    return next((each[word] for each in names if word in each), np.nan)


@cache
def _names(locale: str, what: str) -> dict[str, int]:
    """Each name and abbreviation, and every beginning that fits only one of them."""
    whole = dict(OTHER_SPELLINGS.get(locale, {})) if what == "months" else {}
    for widths in getattr(Locale.parse(locale), what).values():
        for width in ("wide", "abbreviated"):
            for number, name in widths[width].items():
                parts = folded(name).replace("-", " ").replace(".", "").split()
                whole |= dict.fromkeys(parts, number) if what == "days" else {parts[-1]: number}
    beginnings = defaultdict(set)
    for name, number in whole.items():
        for length in range(SHORTEST[what], len(name) + 1):
            beginnings[name[:length]].add(number)
    found = {start: min(numbers) for start, numbers in beginnings.items() if len(numbers) == 1}
    return found | whole if what == "months" else found  # Czech July begins with June.
