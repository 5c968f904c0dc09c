"""The ideas in a header and the meaning of a status, from the languages in `vocabulary/`."""

import re
import tomllib
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations, compress, islice, product
from pathlib import Path
from typing import Any

from rmcore.tables import currencies

FOLDER = Path(__file__).with_name("vocabulary")
LANGUAGES = ("en", *sorted({path.stem for path in FOLDER.glob("languages/*.toml")} - {"en"}))
UNKNOWN = "?"  # The idea of a word that no language has.
LONGEST_HEADER = 120
LONGEST_WORD = 40
LONGEST_PHRASE = 4  # In words.
LONGEST_MONEY = 3  # In words. "Cancelled for want of a deposit" is no line of money.
SHORT_CODE = 3
INFLECTION = 2  # So short an ending is likelier than a compound.
LONGEST_ENDING = 4  # That a starred word can take in a header.
# Other words of two letters turn up inside any word, and so are not taken for parts of one.
SHORT_PARTS = (
    "id",
    "no",
    "is",
    "nr",
    "dt",
    "to",
    "on",
    "at",
    "in",
    "de",
    "di",
    "du",
    "da",
    "am",
    "yo",
    "ar",
)
LINK = r"(?<=\w{3})e?s$"  # Between the parts of a compound, as in "Tag|es|umsatz".
MOST_READINGS = 48
# Thai, Japanese, Chinese and Korean, whose words are not parted by spaces.
UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
WORD = re.compile(rf"[{UNSPACED}]+|\d+|[^\W\d_{UNSPACED}]+")
# Accents, and the marks of Arabic, Thai and Japanese.
MARKS = "[\u0300-\u036f\u064b-\u065f\u0e31\u0e34-\u0e3a\u0e47-\u0e4e\u3099\u309a]"
LETTERS = str.maketrans({"ı": "i", "ł": "l", "ø": "o", "đ": "d", "æ": "ae"})
SIGNS = str.maketrans({"#": " no ", "%": " percent "})

Ideas = frozenset[str]
Senses = dict[str, set[str]]  # Each idea of a word, with the languages in which it has it.


def data(name: str) -> dict[str, Any]:
    return tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


def folded(text: str) -> str:
    """Without case and accents."""
    if text.isascii():
        return text.lower()
    bare = re.sub(MARKS, "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare).casefold().translate(LETTERS)


SHORTHAND = {short: word for word, all_ in data("shorthand").items() for short in all_.split()}
VOCABULARY = {language: data(f"languages/{language}") for language in LANGUAGES}
ENGLISH = frozenset(" ".join(VOCABULARY["en"]["headers"].values()).split())


def listed(section: str, idea: str) -> list[str]:
    """The words of all languages, as they are written."""
    lists = (language[section].get(idea, "") for language in VOCABULARY.values())
    return list(dict.fromkeys(" ".join(lists).split()))


def cell_pattern(idea: str) -> str:
    """A regular expression for the cells that say "yes", "no", "total", "open" or "closed"."""
    return f"(?i:{'|'.join(listed('cells', idea)).replace('_', ' ?')})"


@dataclass(frozen=True)
class Lexicon:
    """The keys that one section of the languages has for each word, and for each starred stem."""

    whole: dict[str, Senses]
    stems: dict[str, Senses]

    def of_stem(self, text: str, longest_ending: int) -> Senses:
        ends = range(len(text), max(len(text) - longest_ending, 1) - 1, -1)
        return next((self.stems[text[:end]] for end in ends if text[:end] in self.stems), {})


@cache
def _lexicon(section: str) -> Lexicon:
    lexicon = Lexicon({}, {})
    shorthand = SHORTHAND if section == "headers" else {}
    for language, sections in VOCABULARY.items():
        for idea, entries in sections[section].items():
            for entry in folded(entries).split():
                parts = entry.rstrip("*").split("_")
                word = "".join(map(shorthand.get, parts, parts))
                known = lexicon.stems if entry.endswith("*") else lexicon.whole
                known.setdefault(word, {}).setdefault(idea, set()).add(language)
    return lexicon


@lru_cache(maxsize=1 << 14)
def words(header: str) -> tuple[str, ...]:
    """With shorthand written out, and without a currency's code."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]{2})", " ", header[:LONGEST_HEADER])
    found = (SHORTHAND.get(word, word) for word in WORD.findall(folded(spaced).translate(SIGNS)))
    return tuple(word for word in found if word and not _is_currency(word))


def key(header: str) -> str:
    """The same for headers that differ only in case, accents, spacing or shorthand."""
    return "".join(words(header))


@lru_cache(maxsize=1 << 14)
def readings(header: str) -> tuple[Ideas, ...]:
    """The ideas in a header. A word with two senses gives two readings."""
    rest = words(header)
    senses: list[Senses] = []
    while rest:
        length, parts = _next_phrase(rest)
        senses += parts
        rest = rest[length:]
    spoken = Counter(language for word in senses for language in set().union(*word.values()))
    choices = islice(product(*(_in_context(word, spoken) for word in senses)), MOST_READINGS)
    found = (frozenset(" ".join(choice).split()) - {"filler"} for choice in choices)
    return tuple(dict.fromkeys(found))


def mentions(header: str, ideas: str) -> bool:
    """Whether a header can be read with any of these ideas in it."""
    return any(not reading.isdisjoint(ideas.split()) for reading in readings(header))


@lru_cache(maxsize=1 << 12)
def status_of(cell: str) -> str:
    """The key in the languages' `statuses` of a cell's words, or nothing if that is not sure."""
    lexicon = _lexicon("statuses")
    parts = WORD.findall(folded(cell[:LONGEST_HEADER]))
    text = "".join(parts)
    if meanings := lexicon.whole.get(text, {}).keys() - {"standing"}:
        return min(meanings)
    if any(re.fullmatch(f"[{UNSPACED}]+", part) for part in parts):
        parts = [
            text[start:end] for start, end in combinations(range(len(text[:LONGEST_WORD]) + 1), 2)
        ]
    leading = lexicon.of_stem(text, len(text)).keys() - {"standing"}
    said = [lexicon.whole.get(part) or lexicon.of_stem(part, len(part)) for part in parts]
    # A short code such as "can" counts only alone.
    telling = [len(part) > SHORT_CODE or not text.isascii() for part in parts]
    anywhere = set().union(*compress(said, telling))
    if "no-show" in leading:
        return "no-show"
    if 0 < len(parts) <= LONGEST_MONEY and "money" in said[-1]:  # Such as "Cancellation fee".
        return "money"
    doubtful = any(map(_casts_doubt, parts))
    if "cancelled" in anywhere:
        return "" if doubtful else "cancelled"
    if leading and not doubtful and anywhere.isdisjoint(("ignored", "refund")):
        return min(leading)
    return "kept" if "standing" in anywhere else ""


def _in_context(word: Senses, spoken: Counter[str]) -> list[str]:
    """Its senses in the language that most of the header is in: "di" is Italian or Vietnamese."""
    weights = {idea: max(map(spoken.__getitem__, word[idea]), default=0) for idea in word}
    return sorted(idea for idea in word if weights[idea] == max(weights.values()))


def _casts_doubt(word: str) -> bool:
    return "doubt" in _lexicon("cells").whole.get(word, ())


def _is_currency(word: str) -> bool:
    unclaimed = len(word) == 3 and word not in _lexicon("headers").whole
    return unclaimed and word.upper() in currencies.codes()


def _next_phrase(rest: tuple[str, ...]) -> tuple[int, list[Senses]]:
    """How many of the words make the next entry, and the senses of each of its parts."""
    lexicon = _lexicon("headers")
    for length in range(min(LONGEST_PHRASE, len(rest)), 0, -1):
        if senses := lexicon.whole.get("".join(rest[:length])):
            return length, [senses]
    word = rest[0]
    if word.isdecimal():
        return 1, [{"a_year" if re.fullmatch(r"20\d\d", word) else "digits": set()}]
    return 1, _parts(word[:LONGEST_WORD]) or [{UNKNOWN: set()}]


@lru_cache(maxsize=1 << 14)
def _parts(word: str) -> list[Senses]:
    """The senses of each part of a compound such as "Anreisedatum". None unless all are known."""
    lexicon = _lexicon("headers")
    if senses := lexicon.whole.get(SHORTHAND.get(word, word)) or lexicon.of_stem(word, INFLECTION):
        return [senses]
    if re.match(f"[{UNSPACED}]", word):
        cut = next((n for n in range(len(word), 0, -1) if word[:n] in lexicon.whole), 1)
        return [
            lexicon.whole.get(word[:cut], {UNKNOWN: set()}),
            *(_parts(word[cut:]) if word[cut:] else []),
        ]
    stemmed = lexicon.of_stem(word, LONGEST_ENDING)
    splits = {}
    for cut in range(2, len(word) - 1):
        head = word[:cut]
        tail = word[cut:]
        if all(len(part) > 2 or (part in SHORT_PARTS and not stemmed) for part in (head, tail)):
            exact = lexicon.whole.get(SHORTHAND.get(head, head))
            linked = None if stemmed else lexicon.whole.get(re.sub(LINK, "", head))
            if (senses := exact or lexicon.of_stem(head, 1) or linked) and (
                following := _parts(tail)
            ):
                # An even cut is likelier: "create|date", though "created" and "ate" are words too.
                splits[len(following), not exact, abs(len(head) - len(tail))] = [senses, *following]
    if splits:
        return splits[min(splits)]
    return [stemmed] if stemmed else []
