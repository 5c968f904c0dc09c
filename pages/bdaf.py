from dataclasses import replace

import pandas as pd
import streamlit as st

from parts import compare, decide, picker, pricing, show
from parts.show import FLAG, MONEY, PERCENT, Column, Metric
from rmcore.figures.fare_adjustment import class_curves
from rmcore.figures.style import class_colours
from rmcore.pricing.elasticity import views
from rmcore.store.decisions import Decision
from rmcore.store.market import Market

market = picker.pick("bdaf")
viewpoint = pricing.viewpoint_of(market)
words = market.words
advisor = viewpoint.advisor
axis = viewpoint.view.axis
classes = advisor.ladder["fare_class"].tolist()
colours = class_colours(market.classes()) or class_colours(classes)
here = advisor.class_values(viewpoint.view.point(), viewpoint.bid_price)
opened = here[here["nested"]]
further = here["fare_class"][here["open"] & ~here["nested"]]

where = viewpoint.when.capitalize()
also = f", and {', '.join(further)} by a decision" if len(further) else ""
best = views.optimum(
    advisor.curve, viewpoint.view.point(), viewpoint.bid_price, advisor.costs
).iloc[0]
lowest = (here[:1] if opened.empty else opened).iloc[-1]
advised = None if viewpoint.advice is None else viewpoint.advice["lowest_class"]
today = ""
if advised in classes and advised != lowest["fare_class"]:
    today = f" Prices, which moves by sure steps, has {advised} for today."
doubt = ""
if not viewpoint.measured:
    doubt = " That rests on an assumed sensitivity."
elif views.vague(best):
    reach = show.span(best, "price", ",.0f")
    doubt = f" That is a rough guide: the best {words.price} lies from {reach}."
if opened.empty:
    show.answer(f"{where}, no class is worth the bid price: close them all.{today}{doubt}")
else:
    show.answer(f"{where}, keep classes open down to {lowest['fare_class']}{also}.{today}{doubt}")
show.metrics(
    [
        Metric("Worth opening", f"{here['open'].sum()} of {len(here)}", "BCV above the bid price"),
        Metric("Bid price", words.money(viewpoint.bid_price), viewpoint.bid_source.capitalize()),
        Metric(
            f"BDAF of {lowest['fare_class']}",
            f"{lowest['bdaf']:.0%}",
            f"Net {words.money(lowest['net'])}",
        ),
        Metric(f"BCV of {lowest['fare_class']}", words.money(lowest["bcv"]), "Per booking"),
    ]
)

main = st.container()
row = st.container(horizontal=True, vertical_alignment="center")
toggles = f"classes {classes}"
st.session_state.setdefault(toggles, classes)
for label, wanted in ("All", classes), ("None", []):
    done = set(st.session_state[toggles]) == set(wanted)
    row.button(label, disabled=done, on_click=st.session_state.update, args=({toggles: wanted},))
shown = row.pills(
    "Classes",
    classes,
    selection_mode="multi",
    format_func=show.plain,
    key=toggles,
    label_visibility="collapsed",
)
bcv = row.toggle("Show BCVs", key="bcv", bind="query-params")
form = row.segmented_control(
    "Display",
    ["Graph", "Table"],
    default="Graph",
    required=True,
    key="display",
    bind="query-params",
    label_visibility="collapsed",
)
COLUMNS = {
    "fare_class": Column("Class"),
    "fare": Column("Fare", MONEY),
    "net": Column("Net", MONEY),
    "bcv": Column("BCV", MONEY),
    "bdaf": Column("BDAF", PERCENT),
    "open": Column("Open", FLAG, "Whether the BCV is above the bid price."),
    "efficient": Column("Efficient", FLAG, "If not, it is never the lowest open class."),
    "excluded": Column("BDAF excluded", show.MARK, "Set by a decision."),
} | pricing.ASSIGNED


def values_of(viewpoint: pricing.Viewpoint) -> pd.DataFrame:
    values = viewpoint.advisor.class_values(viewpoint.points, viewpoint.bid_price)
    return values[values["fare_class"].isin(shown) | ~values["fare_class"].isin(classes)]


def draw(title: str, first: pricing.Viewpoint, second: pricing.Viewpoint | None = None) -> None:
    other = second and values_of(second)
    bid_price = viewpoint.bid_price if bcv else None
    chart = class_curves(values_of(first), axis, colours, words, bid_price=bid_price, other=other)
    show.chart(chart, f"{'BCV' if bcv else 'BDAF'} {title}")


def comparison() -> None:
    if viewpoints := compare.choose(viewpoint):
        draw("of {} (solid) and {} (dotted)".format(*viewpoints), *viewpoints.values())


def exclusion() -> None:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    chosen = tuple(row.multiselect("No adjustment for", classes, placeholder="Classes", width=320))
    dates = decide.dates_input(market, row, "exclude")

    def preview(after: Market) -> None:
        before = replace(viewpoint, view=viewpoint.coverage.within(viewpoint.view, *dates))
        changed = replace(before, advisor=replace(advisor, market=after))
        draw("with the exclusion (solid) and now (dotted)", changed, before)

    decide.form(market, "exclude", lambda: Decision("no_bdaf", *dates, classes=chosen), preview)


with main:
    if form == "Graph":
        draw("by class", viewpoint)
    else:
        show.table(
            values_of(viewpoint), {axis: pricing.AXIS_COLUMNS[axis]} | COLUMNS, "BDAF curves"
        )
if advisor.inputs.class_fares.empty:
    show.note(f"There is no fares table, so the classes are the {words.price} levels in the data.")
if viewpoint.departure is not None:
    pricing.departure_note(viewpoint.departure, words)
pricing.caveats(advisor, viewpoint.doubts)
show.tabs(
    "bdaf_tab",
    {
        "Open classes": lambda: show.table(here, COLUMNS, "Open classes", height="content"),
        "Compare": comparison,
        "BDAF exclusion": exclusion,
    },
)
