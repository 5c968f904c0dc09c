from functools import partial
from typing import NamedTuple

import pandas as pd
from streamlit.delta_generator import DeltaGenerator

from parts import damage, inputs, picker, pin, show
from parts.session import cached, workspace
from parts.show import Column, Metric
from rmcore.desk import shortlist_series
from rmcore.desk.needs import lacks
from rmcore.figures import shortlist as figures
from rmcore.figures.words import GLOSSARY, Words, count
from rmcore.stats.selection import Shortlist, shortlist
from rmcore.store.market import Market, markets

RULES = {
    "resampling": "ARMA resampling",
    "asymptotic": "Asymptotic",
    "independent": "Independent (Gupta)",
}
PERIODS = {"Last 13 weeks": 13, "Last 26 weeks": 26, "Last 52 weeks": 52}
EVERYTHING = "All the data"
CUSTOM = "Choose dates"
ORDERS = {"Automatic": None} | {f"({p}, {q})": (p, q) for p in range(4) for q in range(4)}


class Question(NamedTuple):
    markets: tuple[Market, ...]
    kind: str
    names: tuple[str, ...]  # Empty for all.
    measure: str
    period: tuple[pd.Timestamp, pd.Timestamp]
    confidence: float
    lowest: bool


class Method(NamedTuple):
    rule: str
    order: tuple[int, int] | None
    block: int | None
    paired: bool


class Measure(NamedTuple):
    name: str
    title: str
    number: str  # The format in a sentence or a chart.
    column: str  # And in a table.


def measures(words: Words) -> dict[str, Measure]:
    share = words.load_factor
    sold = f"{words.seats} sold"
    return {
        "bookings": Measure(sold, f"{sold.capitalize()} per day", ",.1f", show.ONE_DECIMAL),
        "revenue": Measure("revenue", words.in_currency("Revenue per day"), ",.0f", show.WHOLE),
        "load factor": Measure(share, share.capitalize(), ".1%", show.PERCENT),
    }


_totals = cached("Adding up the sales…")(shortlist_series.totals)


def series_of(question: Question) -> tuple[pd.DataFrame, str]:
    table = _totals(question.markets, question.kind)
    if question.names:
        table = table[table["candidate"].isin(question.names)]
    return shortlist_series.series(table, question.measure, *question.period)


@cached("Resampling…", entries=32)
def shortlist_of(question: Question, method: Method) -> Shortlist:
    series, _ = series_of(question)
    return shortlist(
        series, confidence=question.confidence, lowest=question.lowest, **method._asdict()
    )


def candidates_control(
    row: DeltaGenerator, market: Market, peers: tuple[Market, ...], kind: str
) -> tuple[tuple[Market, ...], list[str]]:
    """The markets to read, and the names of the candidates that were picked."""
    choose = partial(inputs.several, row, "Compare only", key="among")
    if kind != "markets":
        candidates = _totals((market,), kind)["candidate"].dropna().unique()
        return (market,), choose(sorted(candidates), every=f"All {kind}")
    most = shortlist_series.MOST_MARKETS
    every = "All markets" if len(peers) <= most else f"{most} of {len(peers):,} markets"
    names = choose(sorted(peer.name for peer in peers), every=every)
    if len(peers) > most and not names:
        show.note(f"This compares {market.name} with the busiest markets. Pick others on the left.")
        pin.describe(every)
    return tuple(damage.readable(shortlist_series.compared(market, peers, names))), names


def question_controls(market: Market) -> Question:
    row = show.controls()
    narrow = partial(inputs.select, row, width=show.NARROW)
    peers = tuple(
        m for m in markets(workspace()) if m.dataset == market.dataset and not lacks(m, "shortlist")
    )
    kinds = {kind: kind.capitalize() for kind in shortlist_series.kinds(market, peers)}
    kind = narrow("Candidates", kinds, "candidates")
    chosen, names = candidates_control(row, market, peers, kind)
    table = _totals(chosen, kind)
    known = {
        m: measures(market.words)[m].name.capitalize() for m in shortlist_series.measures(table)
    }
    measure = narrow("Measure", known, "compared_by", len(known) - 1)
    lowest = narrow("Best is", {False: "Highest", True: "Lowest"}, "best_is")
    confidence = narrow("Confidence", {c: f"{c:.0%}" for c in (0.8, 0.9, 0.95, 0.99)}, "sure", 2)
    first, last = table["departure_date"].min(), table["departure_date"].max()
    period = inputs.select(row, "Period", [*PERIODS, EVERYTHING, CUSTOM], "compared_over", 2)
    if period in PERIODS:
        first = last - pd.Timedelta(weeks=PERIODS[period], days=-1)
    elif period == CUSTOM:
        span = first, last
        first = inputs.date(row, "From", "compared_from", span, first)
        last = inputs.date(row, "To", "compared_to", span, last)
    return Question(chosen, kind, tuple(names), measure, (first, last), confidence, lowest)


def method_controls() -> Method:
    panel = inputs.settings()
    help = (
        "Resampling allows for autocorrelation in series of any length. The asymptotic rule does "
        "so only in long ones, and Gupta's rule not at all."
    )
    rule = inputs.select(panel, "Method", RULES, "selection_rule", help=help)
    order = inputs.select(panel, "ARMA order", list(ORDERS), "arma", help=GLOSSARY["ARMA"])
    block = panel.number_input(
        "Block length",
        1,
        value=None,
        placeholder="Automatic",
        key="block",
        bind="query-params",
        help="The noise is measured on the means of runs of this many rows.",
    )
    paired = panel.toggle(
        "Take out swings that all share",
        True,
        key="paired",
        bind="query-params",
        help="A season that lifts every candidate says nothing about which is best.",
    )
    return Method(rule, ORDERS[order], block, paired)


def summary(question: Question, result: Shortlist, measure: Measure, unit: str) -> None:
    kept = result.selected
    total = len(result.table)
    ignoring = result.rules.loc["independent", "selected"]
    ends = ("most", "fewest") if question.measure == "bookings" else ("highest", "lowest")
    best = f"the {ends[question.lowest]} {measure.name}"
    sure = f"With {question.confidence:.0%} confidence"
    if len(kept) == 1:
        show.answer(f"{sure}, {kept[0]} has {best}.")
    elif len(kept) == total:
        show.answer(f"None can be ruled out {sure.lower()}: each could have {best}.")
    elif len(kept) <= 4:
        show.answer(f"{sure}, {', '.join(kept[:-1])} or {kept[-1]} has {best}.")
    else:
        show.answer(f"{sure}, one of {len(kept)} {question.kind}, led by {kept[0]}, has {best}.")
    show.metrics(
        [
            Metric("Stay in", f"{len(kept)} of {total}", f"over {count(result.rows, unit)}"),
            Metric("Leader's mean", f"{result.table['mean'][0]:{measure.number}}", kept[0]),
            Metric(
                "Cut-off",
                f"{result.cutoff:{measure.number}}",
                f"{result.critical_value:.2f} standard errors away",
                "A candidate whose mean lies beyond this is ruled out.",
            ),
            Metric(
                "Ignoring autocorrelation",
                f"{len(ignoring)} of {total}",
                "the same list" if ignoring == kept else "would stay in",
                f"Gupta's rule takes each {unit} as fresh evidence, though busy ones come in runs.",
            ),
        ]
    )


def candidates_view(result: Shortlist, measure: Measure) -> None:
    columns = {
        "candidate": Column("Candidate"),
        "mean": Column(measure.title, measure.column),
        "behind": Column("Behind the leader", measure.column),
        "selected": Column("Stays in", show.FLAG),
        "ignoring": Column("Ignoring autocorrelation", show.FLAG),
    }
    ignoring = result.table["candidate"].isin(result.rules.loc["independent", "selected"])
    show.table(result.table.assign(ignoring=ignoring), columns, "Shortlist")


def series_view(series: pd.DataFrame, result: Shortlist, measure: Measure) -> None:
    chart = figures.over_time(series, result, measure.title, measure.number)
    show.chart(chart, "Each candidate over time")
    table = series.rename_axis("Date").reset_index(allow_duplicates=True)
    show.downloads(table, "Shortlist series")


def rules_view(result: Shortlist, measure: Measure, unit: str) -> None:
    rules = result.rules.assign(
        rule=result.rules.index.map(RULES), selected=result.rules["selected"].map(", ".join)
    )
    columns = {
        "rule": Column("Method"),
        "critical_value": Column("D", "%.3f", "The cut-off's distance, in standard errors."),
        "std_error": Column("Standard error", measure.column),
        "cutoff": Column("Cut-off", measure.column),
        "selected": Column("Stay in"),
    }
    show.table(rules, columns, "Shortlist rules")
    if len(result.autocorrelation):
        show.chart(figures.autocorrelation(result, unit), "Autocorrelation of the noise")
    show.note(f"The noise is measured on blocks of {count(result.block, unit)}.")


market = picker.pick("shortlist")
picker.status(market)
question = question_controls(market)
method = method_controls()
series, unit = series_of(question)
result = shortlist_of(question, method)
measure = measures(market.words)[question.measure]

summary(question, result, measure, unit)
chart = figures.means(result, f"Mean {measure.title[0].lower()}{measure.title[1:]}", measure.number)
show.chart(chart, "Who could be the best")
if result.warnings:
    show.warning(*result.warnings, title="The confidence is approximate")
show.note(" ".join(result.notes))
show.tabs(
    "shortlist_tab",
    {
        "Table": lambda: candidates_view(result, measure),
        "The three rules": lambda: rules_view(result, measure, unit),
        "Over time": lambda: series_view(series, result, measure),
    },
)
