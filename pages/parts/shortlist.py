"""The Shortlist page's controls and tabs."""

from typing import NamedTuple

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import show
from parts.session import cached, workspace
from parts.show import Column
from rmcore.desk import candidates
from rmcore.desk.market import Market, markets
from rmcore.desk.needs import lacks
from rmcore.figures import shortlist as figures
from rmcore.stats.selection import Shortlist, shortlist

RULES = {
    "resampling": "ARMA resampling",
    "asymptotic": "Asymptotic",
    "independent": "Independent (Gupta)",
}
PERIODS = {"Last 13 weeks": 13, "Last 26 weeks": 26, "Last 52 weeks": 52}
EVERYTHING, CUSTOM = "All the data", "Choose dates"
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


@cached("Adding up the sales…")
def _totals(chosen: tuple[Market, ...], kind: str) -> pd.DataFrame:
    return candidates.totals(chosen, kind)


def series_of(question: Question) -> tuple[pd.DataFrame, str]:
    table = _totals(question.markets, question.kind)
    if question.names:
        table = table[table["candidate"].isin(question.names)]
    return candidates.series(table, question.measure, *question.period)


@cached("Resampling…", entries=32)
def shortlist_of(question: Question, method: Method) -> Shortlist:
    series, _ = series_of(question)
    return shortlist(
        series, confidence=question.confidence, lowest=question.lowest, **method._asdict()
    )


def question_controls(market: Market, row: DeltaGenerator) -> Question:
    def choose(
        label: str, options: list, key: str, index: int = 0, width: int = show.NARROW
    ) -> str:
        return row.selectbox(label, options, index, key=key, bind="query-params", width=width)

    peers = tuple(
        m for m in markets(workspace()) if m.dataset == market.dataset and not lacks(m, "shortlist")
    )
    kind = choose("Candidates", [k.title() for k in candidates.kinds(market, peers)], "candidates")
    chosen = peers if kind == "Markets" else (market,)
    table = _totals(chosen, kind.lower())
    labels = {
        (market.words.load_factor if name == "load factor" else name).capitalize(): name
        for name in candidates.measures(table)
    }
    measure = labels[choose("Measure", list(labels), "compared_by", len(labels) - 1)]
    lowest = choose("Best is", ["Highest", "Lowest"], "best_is") == "Lowest"
    confidence = choose("Confidence", ["80%", "90%", "95%", "99%"], "sure", 2)
    first, last = table["departure_date"].min(), table["departure_date"].max()
    period = choose("Period", [*PERIODS, EVERYTHING, CUSTOM], "compared_over", 2, show.WIDE)
    if period in PERIODS:
        first = last - pd.Timedelta(weeks=PERIODS[period], days=-1)
    elif period == CUSTOM:
        first, last = (
            pd.Timestamp(
                row.date_input(
                    label, date, first, last, key=key, bind="query-params", width=show.NARROW
                )
            )
            for label, date, key in (("From", first, "compared_from"), ("To", last, "compared_to"))
        )
    names = row.multiselect(
        "Compare only",
        sorted(table["candidate"].dropna().unique()),
        placeholder=f"All {kind.lower()}",
        key="among",
        bind="query-params",
        width=show.WIDE,
    )
    share = int(confidence.rstrip("%")) / 100
    return Question(chosen, kind.lower(), tuple(names), measure, (first, last), share, lowest)


def method_controls() -> Method:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    rule = row.segmented_control(
        "Rule",
        RULES,
        default="resampling",
        required=True,
        format_func=RULES.__getitem__,
        key="selection_rule",
        bind="query-params",
        help="Resampling allows for autocorrelation in series of any length. The asymptotic rule "
        "does so only in long ones, and Gupta's rule not at all.",
    )
    order = row.selectbox("ARMA order", ORDERS, key="arma", bind="query-params", width=140)
    block = row.number_input(
        "Block length",
        1,
        value=None,
        placeholder="Automatic",
        key="block",
        bind="query-params",
        width=170,
        help="The noise is measured on the means of runs of this many rows.",
    )
    paired = row.toggle(
        "Take out swings that all share",
        True,
        key="paired",
        bind="query-params",
        help="A season that lifts every candidate says nothing about which is best.",
    )
    return Method(rule, ORDERS[order], block, paired)


def candidates_view(result: Shortlist, title: str, number: str) -> None:
    columns = {
        "candidate": Column("Candidate"),
        "mean": Column(title, number),
        "behind": Column("Behind the leader", number),
        "selected": Column("Stays in", show.FLAG),
        "ignoring": Column("Ignoring autocorrelation", show.FLAG),
    }
    ignoring = result.table["candidate"].isin(result.rules.loc["independent", "selected"])
    show.table(result.table.assign(ignoring=ignoring), columns, "Shortlist")


def series_view(series: pd.DataFrame, result: Shortlist, title: str, number: str) -> None:
    show.chart(figures.over_time(series, result, title, number), "Each candidate over time")
    table = series.rename_axis("Date").reset_index(allow_duplicates=True)
    show.downloads(table, "Shortlist series")


def rules_view(result: Shortlist, unit: str, number: str) -> None:
    rules = result.rules.assign(
        rule=result.rules.index.map(RULES), selected=result.rules["selected"].map(", ".join)
    )
    columns = {
        "rule": Column("Rule"),
        "critical_value": Column("D", "%.3f", "The cut-off's distance, in standard errors."),
        "std_error": Column("Standard error", number),
        "cutoff": Column("Cut-off", number),
        "selected": Column("Stay in"),
    }
    show.table(rules, columns, "Shortlist rules")
    if len(result.autocorrelation):
        show.chart(figures.autocorrelation(result, unit), "Autocorrelation of the noise")
    show.note(f"The noise is measured on blocks of {result.block} {unit}s.")
