"""The rows of the price list, and the buttons that decide them."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import pricing, show
from parts.session import workspace
from parts.show import DATE, MONEY, PERCENT, PRICE, WHOLE, Column
from rmcore import InputError
from rmcore.advice.demand.to_come import STAKE_DAYS
from rmcore.desk.prices.worklist import OPEN, STATES, Worklist
from rmcore.figures.words import Words, count, day
from rmcore.store import decisions
from rmcore.store.datasets import Dataset
from rmcore.store.decided_prices import KEY

Action = Callable[[pd.DataFrame], pd.DataFrame]
ROW_HEIGHT = 57  # The least at which Streamlit wraps text.
HEADER_HEIGHT = 37
MOST_ROWS = 7  # In view at once.
WHY_WIDTH = 400
MOST_TOLD = 5  # Rows that someone else decided first.
TYPED, WHY, TOLD, STEPPED, SAVED = (
    f"prices {x}" for x in ("typed", "why", "told", "step", "saved")
)


def just_stepped(table: pd.DataFrame) -> pd.Series:
    """These rows stay in view and selected, for another step."""
    return table["entry"] == st.session_state.get(STEPPED, 0)


def tell_what_was_not_saved() -> None:
    if told := st.session_state.pop(TOLD, None):
        show.warning(*told[1:], title=told[0])


def rows_and_buttons(
    worklist: Worklist, rows: pd.DataFrame, who: str, words: Words
) -> pd.DataFrame:
    """Returns the rows that are selected."""
    buttons = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    # A selection is a position, so it must not outlive the order of the rows, or its action.
    order = pd.util.hash_pandas_object(rows[KEY], index=False).to_numpy().tobytes()
    widget = f"prices {hash(order)} {st.session_state.get(SAVED)}"
    event = show.table(
        _labelled(rows),
        _columns(rows, words, several=len(worklist.markets) > 1),
        f"{words.price}s".capitalize(),
        on_select="rerun",
        selection_mode="multi-row",
        key=widget,
        row_height=ROW_HEIGHT,
        height=HEADER_HEIGHT + ROW_HEIGHT * min(len(rows), MOST_ROWS),
    )
    selected = rows.iloc[event.selection.rows]
    left = rows[rows["state"] == OPEN]

    def act(action: Action, *, all_left: bool = False, step: bool = False) -> None:
        """On the rows as they were shown. The selection may be newer than the buttons' labels."""
        chosen = rows.iloc[st.session_state[widget].selection.rows]
        chosen = left if all_left and chosen.empty else chosen
        _save(worklist, action, chosen, who, words, step=step)

    def button(label: str, action: Action, tip: str, *, step: bool = False) -> None:
        press = partial(act, action, step=step)
        buttons.button(label, help=tip, disabled=selected.empty, on_click=press)

    if len(selected) and just_stepped(selected).all():  # Accepting would take the steps back.
        buttons.button("Done", key="done stepping", type="primary", on_click=_put_away)
    else:
        buttons.button(
            f"Accept {len(selected):,}" if len(selected) else f"Accept all {len(left):,}",
            key="accept",
            type="primary",
            disabled=selected.empty and left.empty,
            on_click=partial(act, worklist.accept, all_left=selected.empty),
        )
    button("Keep", worklist.keep, "Decline the change. It returns only if the evidence changes.")
    tip = f"From your {words.price}, or else from the advice."
    button("− step", partial(worklist.step, direction=-1), tip, step=True)
    button(r"\+ step", partial(worklist.step, direction=1), tip, step=True)
    if len(selected) and (selected["state"] == "lock").all():
        button("Unlock", worklist.unlock, "Advice returns with the next day's data.")
    else:
        button("Lock", worklist.lock, f"Hold your {words.price}, or else the current one.")
    _typed_price(buttons, words, disabled=selected.empty)
    button("Set", lambda rows: worklist.set(rows, st.session_state[TYPED]), "To the one typed.")
    buttons.text_input(
        "Reason", key=WHY, placeholder="Why (optional)", label_visibility="collapsed"
    )
    return selected


def last_action(place: DeltaGenerator, dataset: Dataset, who: str) -> None:
    """Whoever took it, so that all who decide this list see what has happened to it."""
    log = (entry for entry in decisions.log(workspace())[::-1] if entry.dataset_id == dataset.id)
    entry = next((e for e in log if e.decision.kind in decisions.ACTIONS), None)
    if entry is None:
        return
    decision = entry.decision
    verb = "undid" if entry.undoes else STATES[decision.kind].lower()
    what = f"{verb} {decision.value:,.0f}"
    tip = show.plain(f"{decision}. {day(entry.made)} {entry.made:%H:%M} UTC. {entry.why}")
    place.caption(show.plain(f"Last: {entry.who} {what}"), help=tip, width="content")
    if entry.undoes:  # A second click must not take back the action before. Decisions can.
        return

    def undo() -> None:
        try:
            decisions.undo(workspace(), entry, who, "")
            st.session_state["done"] = "Undone."
        except InputError as error:
            st.session_state[TOLD] = ["Nothing was undone", str(error)]

    place.button(
        "Undo", key=f"undo {entry.id}", type="tertiary", icon=":material/undo:", on_click=undo
    )


def _typed_price(place: DeltaGenerator, words: Words, *, disabled: bool) -> None:
    label = f"Your {words.price}"
    place.number_input(
        label,
        min_value=0.0,
        value=None,
        format="%g",
        key=TYPED,
        placeholder=label,
        disabled=disabled,
        label_visibility="collapsed",
        width=show.DIGITS,
    )


def _save(
    worklist: Worklist, action: Action, rows: pd.DataFrame, who: str, words: Words, *, step: bool
) -> None:
    state = st.session_state
    try:
        outcome = worklist.save(workspace(), action(rows), who, state[WHY])
    except InputError as error:
        state[TOLD] = ["Nothing was saved", str(error)]
        return
    if late := outcome.overtaken:
        title = f"Not saved for {count(len(late), words.departure)}: someone decided first"
        state[TOLD] = [title, *late[:MOST_TOLD]]
    passed = len(rows) - outcome.saved - len(late)
    rest = f" {passed:,} are locked or off sale, and were left alone." if passed else ""
    state["done"] = f"Saved for {count(outcome.saved, words.departure)}.{rest}"
    if step:
        state[STEPPED] = outcome.entry
    else:
        _put_away()


def _put_away() -> None:
    """Clear the selection, and what was typed for it."""
    state = st.session_state
    state.update({STEPPED: 0, SAVED: state.get(SAVED, 0) + 1, TYPED: None, WHY: ""})


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    of = (" / " + rows["capacity"].map("{:,.0f}".format).astype("str")).where(
        rows["capacity"] > 0, ""
    )
    state = rows["state"].map(STATES) + (" by " + rows["who"]).fillna("")
    return rows.assign(
        state=state.mask(rows["new"], "New"),
        booked=rows["on_hand"].map("{:,.0f}".format).astype("str") + of,
        flight=rows["flight"].replace("", None),
        in_test=rows["test_factor"] != 1,
        yours=rows["proposed"].where(rows["who"].notna()).fillna(rows["yours"]),
    ).dropna(axis="columns", how="all")


def _columns(rows: pd.DataFrame, words: Words, *, several: bool) -> dict[str, Column]:
    # Markets can differ in currency, which then has a column of its own.
    mixed = rows["currency"].nunique() > 1
    stake = f"Over the next {STAKE_DAYS} days, within the {words.price}s known."
    return {
        **({"market": Column("Market")} if several else {}),
        "departure_date": Column(words.departure.capitalize(), DATE),
        "flight": Column("Flight"),
        "price": Column("Now", PRICE, "On offer before today's decisions."),
        "recommended": Column("Advice", PRICE, "Within your floor, ceiling and step."),
        "yours": Column("Yours", PRICE),
        **({"currency": Column("In")} if mixed else {}),
        "reason": Column("Why", width=WHY_WIDTH),
        "state": Column("State", help="New: it was not to decide on the last day's data."),
        "booked": Column("On hand"),
        "forecast": Column("Forecast", WHOLE),
        "change": Column("Change", PERCENT),
        "in_test": Column("Test price", show.MARK),
        "recovered": Column("Estimated", show.MARK, "Now is taken from what was paid."),
        "basis": Column("Basis", help="Whether the response to price is measured or assumed."),
        "margin_change": Column("Margin change", MONEY, stake),
        "days_before": Column("DbD", WHOLE),
        "bid_price": Column("Bid price", MONEY),
        "data_bid_price": Column("Bid price in the data", MONEY),
        "min_stay": Column("Minimum stay", WHOLE, "Shorter stays do not pay their hurdles."),
        "sell_up_to": Column("Sell up to", WHOLE, "The most rooms to have on the books today."),
        "lowest_class": Column("Lowest class", help="That of the advice."),
    } | pricing.ASSIGNED
