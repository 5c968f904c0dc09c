import streamlit as st

from parts import competitors as parts
from parts import inputs, picker, show
from rmcore import InputError
from rmcore.desk.needs import lacks
from rmcore.figures import competitors as figures
from rmcore.pricing import rate_effects

market = picker.pick_any("competitors")
picker.status(market)
if "rates" not in market.has:
    picker.offer_template(market, "competitors")
    st.stop()
shop, row, fold = parts.shop_of(market), show.controls(), inputs.settings()
night, statistic = parts.night_control(shop, row), parts.statistic_control(fold)
if lacks(market, "competitors"):
    show.answer(
        f"The rate shop has {len(shop.hotels):,} hotels. "
        "Telling which of them compete with you takes your own daily pickup too."
    )
    picker.offer_template(market, "competitors")
    parts.rates_view(market, night, statistic)
    st.stop()

hotel, (family, censored) = parts.hotel_control(market, row), parts.model_controls(fold)
days = parts.Days(hotel, night, censored)
try:
    results = parts.results_of(market, days, family)
except InputError as error:
    show.warning(str(error), title="No verdicts")
    parts.rates_view(market, night, statistic, hotel)
    st.stop()

result, panel = results[statistic], parts.regressions_of(market, days)[statistic].panel
step = rate_effects.natural_step(panel)
effects = rate_effects.effects(result, results, step)
effects["words"] = figures.in_words(effects, step)

parts.summary(result, effects, panel, step)
if effects["effect"].notna().any():
    show.chart(figures.forest(effects, step), "Whose rates move your pickup")
show.tabs(
    "competitors_tab",
    {
        "Table": lambda: parts.verdicts_view(effects, result.notes),
        "Rates and pickup": lambda: parts.rates_view(market, night, statistic, hotel),
        "All 14 regressions": lambda: parts.regressions_view(
            parts.comparison_of(market, days), step, pooled=panel.nights > 1
        ),
        "What if": lambda: parts.what_if_view(result, panel, step),
    },
)
