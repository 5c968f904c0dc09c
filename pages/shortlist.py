import streamlit as st

from parts import picker, show
from parts import shortlist as parts
from parts.show import Metric
from rmcore.figures import shortlist as figures

market = picker.pick("shortlist")
picker.status(market)
question, main = parts.question_controls(market, show.controls()), st.container()
with st.expander("Settings"):
    method = parts.method_controls()

with main:
    series, unit = parts.series_of(question)
    result = parts.shortlist_of(question, method)
    table, kept = result.table, result.selected
    ignoring = result.rules.loc["independent", "selected"]
    share = question.measure == "load factor"
    measure = market.words.load_factor if share else question.measure
    title = measure.capitalize() if share else f"{measure.capitalize()} per day"
    number = {"bookings": ",.1f", "revenue": ",.0f"}.get(question.measure, ".1%")
    column = {"bookings": show.ONE_DECIMAL, "revenue": show.MONEY}.get(measure, show.PERCENT)

    best = f"the {'lowest' if question.lowest else 'highest'} {measure}"
    sure = f"With {question.confidence:.0%} confidence"
    if len(kept) == 1:
        show.answer(f"{sure}, {kept[0]} has {best}.")
    elif len(kept) == len(table):
        show.answer(f"None can be ruled out {sure.lower()}: each could have {best}.")
    elif len(kept) <= 4:
        show.answer(f"{sure}, {', '.join(kept[:-1])} or {kept[-1]} has {best}.")
    else:
        show.answer(f"{sure}, one of {len(kept)} {question.kind}, led by {kept[0]}, has {best}.")
    show.metrics(
        [
            Metric("Stay in", f"{len(kept)} of {len(table)}", f"over {result.rows:,} {unit}s"),
            Metric("Leader's mean", f"{table['mean'][0]:{number}}", kept[0]),
            Metric(
                "Cut-off",
                f"{result.cutoff:{number}}",
                f"{result.critical_value:.2f} standard errors away",
                "A candidate whose mean lies beyond this is ruled out.",
            ),
            Metric(
                "Ignoring autocorrelation",
                f"{len(ignoring)} of {len(table)}",
                "the same list" if ignoring == kept else "would stay in",
                f"Gupta's rule takes each {unit} as fresh evidence, though busy ones come in runs.",
            ),
        ]
    )
    show.chart(figures.means(result, f"Mean {title.lower()}", number), "Who could be the best")
    if result.warnings:
        show.warning(*result.warnings, title="The confidence is approximate")
    show.note(" ".join(result.notes))

    show.tabs(
        "shortlist_view",
        {
            "Candidates": lambda: parts.candidates_view(result, title, column),
            "The three rules": lambda: parts.rules_view(result, unit, column),
            "Over time": lambda: parts.series_view(series, result, title, number),
        },
    )
