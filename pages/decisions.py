import pandas as pd
import streamlit as st

from parts import decide, inputs, picker, pin, show
from parts.session import workspace
from parts.show import FLAG, ONE_DECIMAL, WHOLE, Column, Metric
from rmcore import InputError
from rmcore.desk.reports.results import Results
from rmcore.figures.words import Words, count, number
from rmcore.store import datasets, decisions
from rmcore.store.decisions import ACTIONS, LogEntry
from rmcore.store.market import markets

WHERE = {
    "elasticity": "Leave out bad data, borrow or scale price sensitivity, set or clear the flag",
    "bdaf": "Exclude classes from the BDAF",
    "prices": "Decide the prices, keep a floor or ceiling, or run a price test",
    "on_the_books": "Override a forecast",
}


def filtered(table: pd.DataFrame) -> pd.DataFrame:
    row = show.controls()
    for column in "dataset", "market", "kind", "who":
        if chosen := inputs.any_of(
            row, column.title(), sorted(set(table[column])), f"log_{column}"
        ):
            table = table[table[column] == chosen]
    only = inputs.toggle(row, "Only those in force", "in_force")
    return table[table["in_force"].astype(bool)] if only else table


def undo_form(undoable: list[LogEntry]) -> None:
    st.markdown("**Undo a decision.** The log keeps it, and records the undoing.")
    entries = {entry.id: entry for entry in undoable}
    chosen = st.selectbox(
        "Decision",
        entries,
        None,
        lambda n: f"No. {n}, {entries[n].market or entries[n].dataset}: {entries[n].decision}",
        key="undo which",
        placeholder="Choose one",
    )
    if chosen and (signed := decide.signature("undo", "Undo", chosen)):
        decisions.undo(workspace(), entries[chosen], *signed)
        show.done("Undone.")


def log_tab() -> None:
    if log:
        columns = {
            "number": Column("No.", WHOLE),
            "market": Column("Market"),
            "what": Column("What"),
            "why": Column("Why"),
            "who": Column("Who"),
            "made": Column("When (UTC)"),
            "in_force": Column("In force", FLAG),
            "dataset": Column("Dataset"),
        }
        show.table(table, columns, "Decisions")
    listed = set(table["number"])
    if undoable := [entry for entry in log[::-1] if entry.in_force and entry.id in listed]:
        undo_form(undoable)
    show.heading("Decisions are made where the problem shows")
    left_out = picker.pages_left_out()
    for page, label in WHERE.items():
        if page not in left_out:
            st.page_link(f"{page}.py", label=f":primary[{label}]", icon=":material/arrow_forward:")


def results_tab() -> None:
    dated = [market for market in markets(workspace()) if market.today]
    names = list(dict.fromkeys(m.dataset.name for m in dated if m.dataset.id in own))
    if not names:
        raise InputError("Results need bookings with dates. Add them on the Data page.")
    row = st.container(horizontal=True)
    name = inputs.select(row, "Results of", names, "results_of")
    chosen = [market for market in dated if market.dataset.name == name]
    if len(chosen) > 1 and (
        only := inputs.any_of(row, "In", [m.name for m in chosen], "results_in")
    ):
        chosen = [market for market in chosen if market.name == only]
    pin.draws_on([name])
    if chosen[0].dataset.simulated:
        st.markdown(":small[:violet-badge[Simulated data]]")
        pin.describe("Simulated data")
    with st.spinner("Reading the records…"):
        show_results(Results.of(workspace(), chosen), chosen[0].words)


def show_results(results: Results, words: Words) -> None:
    said = results.sentences(words.seats, words.price)
    if not said:
        show.note(
            "Nothing has come of it yet. Each day's forecast and advice are recorded when the "
            f"day's data is run, and are scored once their {words.departures} have passed."
        )
        return
    show.heading(" ".join(said))
    overrides = results.overrides
    unknown = results.advice["followed"].isna().sum()
    show.metrics(
        [
            Metric(
                "Advice followed",
                number(results.share_followed, ".0%"),
                f"Not known for {unknown:,} more" if unknown else None,
                "The price went at least half of the way. Advice that is repeated counts once.",
            ),
            Metric(
                "Analysts' error",
                number(overrides["analyst"].mean(), ",.1f"),
                f"In {words.seats}, over {count(len(overrides), 'own forecast')}",
            ),
            Metric(
                "The model's, on those",
                number(overrides["forecast"].mean(), ",.1f"),
                "On the day that they were set",
            ),
        ]
    )
    if len(results.errors):
        columns = {
            "days_out": Column("Days out", WHOLE),
            "departures": Column(words.departures.capitalize(), WHOLE),
            "forecast": Column("Forecast MAE", ONE_DECIMAL),
            "pickup": Column("Plain pickup MAE", ONE_DECIMAL),
        }
        show.table(results.errors, columns, "The forecast's error", height="content")
    show.note("No gain is claimed from having followed advice. Only a price test can show one.")


loaded = datasets.datasets(workspace())
own = {d.id for d in loaded if not d.simulated} or {d.id for d in loaded}
whole_log = decisions.log(workspace(), deleted=True)
log = [entry for entry in whole_log if entry.dataset_id in own]
if len(whole_log) > len(log) and st.toggle(
    "Include samples and deleted datasets", key="deleted", bind="query-params"
):
    log = whole_log
table = filtered(decisions.table(log)) if log else decisions.table(log)
pin.draws_on(table["dataset"])
# Actions on the price list pass with their dates, and would drown the rest.
in_force = [entry for entry in log if entry.in_force and entry.decision.kind not in ACTIONS]
decided = sum(e.decision.value or 0 for e in log if e.in_force and e.decision.kind in ACTIONS)
if log:
    said = [f"{count(decided, 'price has', 'prices have')} been decided."] if decided else []
    if in_force or not decided:
        said.append(f"{count(len(in_force), 'decision is', 'decisions are')} in force.")
    show.answer(" ".join([*said, f"The last entry is by {log[-1].who}."]))
else:
    show.answer("Nothing has been overridden: every page shows the models' own results.")
show.metrics(
    [
        Metric("In force", str(len(in_force))),
        Metric(
            "Markets affected", str(len({(entry.dataset_id, entry.market) for entry in in_force}))
        ),
        Metric("Undone", str(sum(bool(entry.undoes) for entry in log))),
    ]
)

show.tabs("decisions_tab", {"Log": log_tab, "Results": results_tab})
