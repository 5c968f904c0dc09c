"""The ideas in a header and the meaning of a status, from the languages in `vocabulary/`."""

import re
import tomllib
import unicodedata
from collections import Counter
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
PHRASES = {name: f"(?i:{'|'.join(patterns)})" for name, patterns in data("phrases").items()}
ENGLISH = frozenset(" ".join(VOCABULARY["en"]["headers"].values()).split())


def listed(section: str, idea: str) -> list[str]:
    """The words of all languages, as they are written."""
    lists = (language[section].get(idea, "") for language in VOCABULARY.values())
    return list(dict.fromkeys(" ".join(lists).split()))


def cell_pattern(idea: str) -> str:
    """A regular expression for the cells that say "yes", "no", "total", "open" or "closed"."""
    return f"(?i:{'|'.join(listed('cells', idea)).replace('_', ' ?')})"


@cache
def _lexicon(section: str) -> dict[str, Senses]:
    """The keys that one section of the languages has for each word. A stem keeps its star."""
    lexicon: dict[str, Senses] = {}
    shorthand = SHORTHAND if section == "headers" else {}
    for language, sections in VOCABULARY.items():
        for idea, entries in sections[section].items():
            for entry in folded(entries).split():
                parts = re.split(r"_|(?=\*)", entry)
                word = "".join(map(shorthand.get, parts, parts))
                lexicon.setdefault(word, {}).setdefault(idea, set()).add(language)
    return lexicon


def _of_stem(lexicon: dict[str, Senses], text: str, longest_ending: int) -> Senses:
    ends = range(len(text), max(len(text) - longest_ending, 1) - 1, -1)
    return next(filter(None, (lexicon.get(f"{text[:end]}*") for end in ends)), {})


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
    if meanings := lexicon.get(text, {}).keys() - {"standing"}:
        return min(meanings)
    if any(re.fullmatch(f"[{UNSPACED}]+", part) for part in parts):
        cuts = range(len(text[:LONGEST_WORD]) + 1)
        parts = [text[start:end] for start, end in combinations(cuts, 2)]
    leading = _of_stem(lexicon, text, len(text)).keys() - {"standing"}
    said = [lexicon.get(part) or _of_stem(lexicon, part, len(part)) for part in parts]
    # A short code such as "can" counts only alone.
    telling = [len(part) > SHORT_CODE or not text.isascii() for part in parts]
    anywhere = set().union(*compress(said, telling))
    if "no-show" in leading:
        return "no-show"
    if 0 < len(parts) <= LONGEST_MONEY and "money" in said[-1]:  # Such as "Cancellation fee".
        return "money"
    doubtful = any("doubt" in _lexicon("cells").get(part, ()) for part in parts)
    if "cancelled" in anywhere:
        return "" if doubtful else "cancelled"
    if leading and not doubtful and anywhere.isdisjoint(("ignored", "refund")):
        return min(leading)
    return "kept" if "standing" in anywhere else ""


def _in_context(word: Senses, spoken: Counter[str]) -> list[str]:
    """Its senses in the language that most of the header is in: "di" is Italian or Vietnamese."""
    weights = {idea: max(map(spoken.__getitem__, word[idea]), default=0) for idea in word}
    return sorted(idea for idea in word if weights[idea] == max(weights.values()))


def _is_currency(word: str) -> bool:
    unclaimed = len(word) == 3 and word not in _lexicon("headers")
    return unclaimed and word.upper() in currencies.codes()


def _next_phrase(rest: tuple[str, ...]) -> tuple[int, list[Senses]]:
    """How many of the words make the next entry, and the senses of each of its parts."""
    lexicon = _lexicon("headers")
    for length in range(min(LONGEST_PHRASE, len(rest)), 0, -1):
        if senses := lexicon.get("".join(rest[:length])):
            return length, [senses]
    word = rest[0]
    if word.isdecimal():
        return 1, [{"a_year" if re.fullmatch(r"20\d\d", word) else "digits": set()}]
    return 1, _parts(word[:LONGEST_WORD]) or [{UNKNOWN: set()}]


@lru_cache(maxsize=1 << 14)
def _parts(word: str) -> list[Senses]:
    """The senses of each part of a compound such as "Anreisedatum". None unless all are known."""
    lexicon = _lexicon("headers")
    if senses := lexicon.get(SHORTHAND.get(word, word)) or _of_stem(lexicon, word, INFLECTION):
        return [senses]
    if re.match(f"[{UNSPACED}]", word):
        cut = next((n for n in range(len(word), 0, -1) if word[:n] in lexicon), 1)
        return [lexicon.get(word[:cut], {UNKNOWN: set()}), *_parts(word[cut:])]
    stemmed = _of_stem(lexicon, word, LONGEST_ENDING)
    splits = {}
    for cut in range(2, len(word) - 1):
        head = word[:cut]
        tail = word[cut:]
        short = [part for part in (head, tail) if len(part) == 2]
        if all(not stemmed and re.fullmatch(PHRASES["short_part"], part) for part in short):
            exact = lexicon.get(SHORTHAND.get(head, head))
            linked = None if stemmed else lexicon.get(re.sub(LINK, "", head))
            first = exact or _of_stem(lexicon, head, 1) or linked
            if first and (following := _parts(tail)):
                # An even cut is likelier: "create|date", though "created" and "ate" are words too.
                splits[len(following), not exact, abs(len(head) - len(tail))] = [first, *following]
    if splits:
        return splits[min(splits)]
    return [stemmed] if stemmed else []
