import pandas as pd
import streamlit as st

from parts import decide, inputs, picker, pin, show
from parts.session import workspace
from parts.show import FLAG, WHOLE, Column, Metric
from rmcore.figures.words import count
from rmcore.store import datasets, decisions

WHERE = {
    "elasticity": "Leave out bad data, borrow or scale price sensitivity, set or clear the flag",
    "bdaf": "Exclude classes from the BDAF",
    "prices": "Keep a floor or ceiling, or run a price test",
    "on_the_books": "Override a price or a forecast",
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
in_force = [entry for entry in log if entry.in_force]
if log:
    counted = count(len(in_force), "decision is", "decisions are")
    show.answer(f"{counted} in force. The last entry is by {log[-1].who}.")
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
if undoable := [entry for entry in in_force[::-1] if entry.id in set(table["number"])]:
    st.markdown("**Undo a decision.** The log keeps it, and records the undoing.")
    entries = {entry.id: entry for entry in undoable}
    number = st.selectbox(
        "Decision",
        entries,
        None,
        lambda n: f"No. {n}, {entries[n].market}: {entries[n].decision}",
        key="undo which",
        placeholder="Choose one",
    )
    if number and (signed := decide.signature("undo", "Undo", number)):
        decisions.undo(workspace(), entries[number], *signed)
        show.done("Undone.")

show.heading("Decisions are made where the problem shows")
left_out = picker.pages_left_out()
for page, label in WHERE.items():
    if page not in left_out:
        st.page_link(f"{page}.py", label=f":primary[{label}]", icon=":material/arrow_forward:")
