"""How one uploaded file was read."""

from collections.abc import Mapping

import streamlit as st

from parts import answers, chart, mapping, show
from rmcore.desk.importing import Attempt
from rmcore.desk.importing.draft import FileDraft
from rmcore.figures.receipt import by_date
from rmcore.reading.layouts.catalogue import title
from rmcore.reading.reader import Reading
from rmcore.reading.receipt import Receipt, receipt

MOST_FAULTS = 8
FIRST_ROWS = 50
LEFT_OUT = {"line": show.Column("Line", "%d"), "reason": show.Column("Reason")}
RECEIPT = {
    "market": show.Column("Market"),
    "first": show.Column("From", show.DATE),
    "last": show.Column("To", show.DATE),
    "on_hand": show.Column("Rooms or seats", show.WHOLE),
    "cancellations": show.Column("Cancelled", show.WHOLE),
    "revenue": show.Column("Revenue", show.WHOLE),
    "average_price": show.Column("Average price", show.TWO_DECIMALS),
    "currency": show.Column("Currency"),
}


def draw(file: FileDraft, attempt: Attempt) -> None:
    name = f"**{show.plain(file.name)}**"
    reading = attempt.reading
    st.markdown(f"{name} · {show.plain(attempt.summary)}" if attempt.summary else name)
    if attempt.error and not (attempt.plan and attempt.plan.question):
        answers.ask(file, attempt.error)
    if reading and reading.example:
        st.markdown(show.plain(f"For example: {reading.example}."))
    if totals := reading and receipt(reading):
        figures(totals.figures)  # To hold against the source system.
        if totals.remark:
            show.warning(totals.remark)
    if reading and reading.faults:
        show.warning(*reading.faults[:MOST_FAULTS], title="Data checks")
    mapping.form(file, attempt)
    answers.form(file, attempt)
    if totals:
        _details(file, totals)
    if reading:
        notes = (note for note in reading.notes if note not in reading.faults)
        st.markdown("\n".join(f"- {show.plain(note)}" for note in notes))
        _rows(file, reading)


def figures(texts: Mapping[str, str]) -> None:
    """Side by side, each under its label."""
    row = st.container(horizontal=True, gap="large")
    for label, value in texts.items():
        row.markdown(f":gray[{label}]  \n**{show.plain(value)}**", width="content")


def _details(file: FileDraft, totals: Receipt) -> None:
    if len(totals.by_date) > 1:
        chart.draw(by_date(totals.by_date), f"{file.name}: the totals by date ({file.id[:8]})")
    if len(totals.markets) > 1:
        with st.expander("By market"):
            show.table(totals.markets, RECEIPT, f"receipt {file.id[:8]}")


def _rows(file: FileDraft, reading: Reading) -> None:
    with st.expander("The first rows, as read"):
        head = reading.rows.head(FIRST_ROWS).drop(columns="reference", errors="ignore")
        config = {
            name: st.column_config.DateColumn(title(name))
            if dtype.kind == "M"
            else title(str(name))
            for name, dtype in head.dtypes.items()
        }
        st.dataframe(head, column_config=config, hide_index=True, placeholder="–")
    if len(reading.left_out):
        with st.expander(f"Rows left out: {len(reading.left_out):,}"):
            show.table(reading.left_out, LEFT_OUT, f"left out {file.id[:8]}")
