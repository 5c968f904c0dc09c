import streamlit as st

from parts import compare, picker, pricing, show
from parts import elasticity as sections
from rmcore.figures import elasticity as figures
from rmcore.pricing import views

market = picker.pick("elasticity")
scene, words = pricing.scene_of(market), market.words
inputs = scene.steering.curve, scene.coverage, scene.view, scene.bid_price, scene.steering.costs
surface, cut = views.surface(*inputs), views.price_slice(*inputs, scene.current_price)
sections.summary(scene, cut)
# An alert leads straight to the form that deals with it.
tabs_place = st.container() if "alert" in st.query_params else None

left, right = st.columns([4, 3])
row = st.container(horizontal=True, vertical_alignment="center")
look = row.segmented_control(
    "View",
    [*figures.CAMERAS, "Contour"],
    default="Corner",
    required=True,
    key="view",
    bind="query-params",
    label_visibility="collapsed",
)
percent = row.toggle("Percent of peak", key="percent", bind="query-params")
row.caption(f"Faded: {words.price}s not offered at that DbD.")
with left:
    if look == "Contour":
        show.chart(figures.contour(surface, words, percent=percent), "Demand surface")
    else:
        show.chart(figures.surface_3d(surface, words, look, percent=percent), "Demand surface")
with right:
    show.chart(figures.price_slice(cut, words), f"Demand and margin {scene.when}")
if scene.departure is not None:
    pricing.departure_note(scene.departure, words)
pricing.caveats(scene.steering, scene.doubts)


def comparison() -> None:
    if scenes := compare.choose(scene):
        sections.side_by_side(scenes, "compared")


with tabs_place or st.container():
    show.tabs(
        "elasticity_tab",
        {
            "Table": lambda: sections.table(scene, surface),
            "Compare": comparison,
            "Diagnostics": lambda: sections.diagnose(scene),
            "Two stages": lambda: sections.stages(scene),
            "Bad data": lambda: sections.bad_data(scene),
            "Assignment": lambda: sections.assignment(scene),
            "Flag": lambda: sections.flag(scene),
        },
    )
