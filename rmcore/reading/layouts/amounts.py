"""Whether a reservation's amount is a rate or a total: by its header, and by how it grows."""

import numpy as np

from rmcore.errors import InputError
from rmcore.reading.forms.content import sampled
from rmcore.reading.mapped_sheet import MappedSheet
from rmcore.reading.options import CHOICES, question
from rmcore.reading.terms import is_known, means
from rmcore.reading.words import mentions, readings
from rmcore.tables.ordering import distinct

# Evidence is the log of a likelihood ratio.
CLEAR = 4.0  # Settles a header such as "Price".
SLIGHT = 3.0  # Is the least for a bare "Price" to pass as a rate, among several sellers.
OVERWHELMING = 8.0  # Casts doubt on a header such as "Rate".
UNEVEN = -2.0  # Of amounts that do not divide into round rates.
MIN_ROWS = 4
LEAST_VARIANCE = 1e-4  # Of log rates: one per cent, for rounding.
ROUND_UNITS = (100_000, 10_000, 1_000, 500, 100, 1)  # In cents.
SURELY_EACH = "night day adr average"
BARE_PRICE = {"price", "room", "gross", "net", "sale"}  # For a night, or for the whole stay.
MIN_SHARE_AGREEING = 0.8
MOST_EXTRAS = 0.3  # Of a total: its taxes, fees and meals.


def rates(mapped: MappedSheet, nights: np.ndarray, units: np.ndarray) -> np.ndarray:
    """The price of one seat, or of one room for one night. A refund's is negative."""
    rooms = np.maximum(np.abs(units), 1)
    nights = np.maximum(nights, 1)
    divisors = {
        "each": np.ones(len(units)),
        "total": nights * rooms,
        "stay": nights,
        "night": rooms,
    }
    names = [name for name in ("price", "total") if name in mapped]
    if not names:
        return np.full(len(units), np.nan)
    amounts = mapped.number(names[0])
    if "fees" in mapped:
        amounts = amounts - np.nan_to_num(mapped.number("fees"))
    meaning = mapped.options.amounts or _meaning(mapped, names, amounts, divisors)
    rate = amounts / divisors[meaning]
    if len(names) > 1 and np.isnan(rate).any():
        rate = np.where(np.isnan(rate), mapped.number("total") / divisors["total"], rate)
    header = mapped.columns[names[0]]
    if (divisors["total"] > 1).any() and not mentions(header, f"total {SURELY_EACH}"):
        mapped.notes.append(f"{header} was read as the amount {CHOICES['amounts'][meaning]}.")
    if names == ["price"] and meaning == "total":
        mapped.columns["total"] = mapped.columns.pop("price")
    return rate


def _meaning(
    mapped: MappedSheet, names: list[str], amounts: np.ndarray, divisors: dict[str, np.ndarray]
) -> str:
    name = names[0]
    header = mapped.columns[name]
    said = "each" if name == "price" else "total"
    usable = mapped.kept & (amounts > 0) & np.isfinite(divisors["total"])
    by_hand = name in mapped.named
    if usable.sum() < MIN_ROWS or (said == "total" and means(header, "total stay_total")):
        return said
    rows = np.flatnonzero(usable)[sampled(usable.sum())]
    several = rows[divisors["total"][rows] > 1]
    if len(names) > 1 and len(several):  # A total beside it shows whether it is a rate.
        whole = amounts[several] * divisors["total"][several]
        agreeing = np.isclose(whole, mapped.number("total")[several], MOST_EXTRAS)
        if agreeing.mean() >= MIN_SHARE_AGREEING:
            return said
    sellers = [mapped.cells(n).codes[rows] for n in ("market", "currency") if n in mapped]
    seller = distinct([np.zeros(len(rows), int), *sellers])[0]
    support = {key: _support(amounts[rows], each[rows], seller) for key, each in divisors.items()}
    best = max(support, key=support.__getitem__)
    if support["total"] + CLEAR > support[best] and best != "each":
        best = "total"  # Far commoner than the other two, and seldom told from them.
    if by_hand and is_known(header):
        # The user has settled it, but no seller's rate grows with the rooms.
        grows = support[best] - max(support["each"], support["stay"]) > OVERWHELMING
        if grows and said == "each":
            raise _question(header, amounts[usable], "It grows with the rooms.", best)
        return said
    lead = support[best] - support[said]
    bare = not by_hand and any({"price"} <= ideas <= BARE_PRICE for ideas in readings(header))
    if bare and np.ptp(divisors["total"][usable]) == 0 and divisors["stay"][usable][0] > 1:
        raise _question(header, amounts[usable], "All stays are alike, so the amounts cannot tell.")
    mixed = seller.max() > 0 and (divisors["stay"][usable] > 1).any()
    if bare and mixed and best == said and support[said] - support["total"] < SLIGHT:
        raise _question(header, amounts[usable], "The amounts do not tell.")
    if best == said or lead <= (0 if bare else OVERWHELMING):
        return said
    explicit = by_hand or mentions(header, SURELY_EACH)
    if best == "total" and lead > CLEAR and not explicit:
        return best
    hint = f"It looks like the one {CHOICES['amounts'][best]}."
    raise _question(header, amounts[usable], hint, best if lead > OVERWHELMING else None)


def _support(amounts: np.ndarray, divisor: np.ndarray, seller: np.ndarray) -> float:
    """The right divisor leaves rates that vary little at one seller, and as a rule round ones."""
    logs = np.log(amounts / divisor)
    usual = np.bincount(seller, logs) / np.bincount(seller)
    variance = max((logs - usual[seller]).var(), LEAST_VARIANCE)
    support = -(len(amounts) - seller.max()) / 2 * np.log(variance)
    if (divisor == 1).all():
        return support
    cents = np.round(100 * amounts)
    first = distinct([cents, divisor])[1]  # A price that recurs is no further evidence.
    cents, divisor = cents[first], divisor[first]
    unit = next(unit for unit in ROUND_UNITS if not (cents % unit).any())
    return support + (UNEVEN if (cents / unit % divisor).any() else np.log(divisor).sum())


def _question(header: str, amounts: np.ndarray, hint: str, likely: str | None = None) -> InputError:
    example = ", ".join(f"{amount:g}" for amount in amounts[:3])
    text = f"What is the amount in {header} ({example}, …) for? {hint}"
    return question(text, "amounts", likely)
