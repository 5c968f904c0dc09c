import streamlit as st

from parts import competitors as parts
from parts import picker, show
from parts.show import Metric
from rmcore import InputError
from rmcore.desk.needs import lacks
from rmcore.figures import competitors as figures
from rmcore.pricing import rate_effects
from rmcore.pricing.competitors import FAMILIES, UNKNOWN
from rmcore.pricing.rate_shop import STATISTICS

market = picker.pick_any("competitors")
picker.status(market)
if "rates" not in market.has:
    picker.offer_template(market, "competitors")
    st.stop()
shop, controls = parts.shop_of(market), show.controls()
night, statistic = parts.shop_controls(shop, controls)
if lacks(market, "competitors"):
    show.answer(
        f"The rate shop has {len(shop.hotels):,} hotels. "
        "Telling which of them compete with you takes your own daily pickup too."
    )
    picker.offer_template(market, "competitors")
    parts.rates_view(market, night, statistic)
    st.stop()

hotel, main = parts.hotel_control(market, controls), st.container()
with st.expander("Settings"):
    family, censored = parts.settings_controls()
try:
    regressions = parts.regressions_of(market, hotel, night, censored)
except InputError as error:
    with main:
        show.warning(str(error), title="No verdicts")
        parts.rates_view(market, night, statistic, hotel)
    st.stop()

results = {name: regression.by(family) for name, regression in regressions.items()}
result, panel = results[statistic], regressions[statistic].panel
step = rate_effects.natural_step(panel)
effects = rate_effects.effects(result, results, step)
effects["words"] = figures.in_words(effects, step)
found = result.competitors

with main:
    if found:
        verb = "competes" if len(found) == 1 else "compete"
        who = " and ".join(found) if len(found) < 3 else f"{len(found)} hotels"
        show.answer(f"{who} {verb} with you. {effects['words'].iloc[0]}")
    elif (result.verdicts["verdict"] == UNKNOWN).all():
        show.answer("This data cannot tell whether any rival's rate moves your pickup.")
    else:
        show.answer("There is no evidence that any rival's rate moves your pickup.")
    show.metrics(
        [
            Metric("Competitors", f"{len(found)} of {len(result.verdicts)}", "rivals shopped"),
            parts.own_effect(effects[effects["hotel"] == result.hotel], step),
            Metric("Stay nights", f"{panel.nights:,}", f"{len(panel.rows):,} days of pickup"),
            Metric(
                "Model",
                FAMILIES[result.family],
                f"on the {STATISTICS[statistic]}",
                help="NB2 is used for pickup that varies more than Poisson counts do.",
            ),
        ]
    )
    show.tabs(
        "rivals_view",
        {
            "Verdicts": lambda: parts.verdicts_view(effects, step, result.notes),
            "Rates and pickup": lambda: parts.rates_view(market, night, statistic, hotel),
            "All 14 regressions": lambda: parts.regressions_view(
                rate_effects.comparison(regressions), step, pooled=panel.nights > 1
            ),
            "What if": lambda: parts.what_if_view(result, panel, step),
        },
    )
