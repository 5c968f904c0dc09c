from typing import NamedTuple, TypeAlias

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import inputs, picker, pin, show
from parts.session import cached
from parts.show import Column, Metric
from rmcore import InputError
from rmcore.desk.needs import lacks
from rmcore.figures import competitors as figures
from rmcore.figures.style import SERIES
from rmcore.figures.words import GLOSSARY, day, long_day
from rmcore.pricing.competitors import rate_effects, rate_panel
from rmcore.pricing.competitors.rate_panel import Panel
from rmcore.pricing.competitors.rate_shop import STATISTICS, RateShop, spread_of_rates
from rmcore.pricing.competitors.regression import (
    FAMILIES,
    UNKNOWN,
    CompetitiveSet,
    Regression,
    regress_all,
)
from rmcore.store.market import Market

Night: TypeAlias = pd.Timestamp | None
POOLED = "All nights, pooled"
NOT_SHOPPED = "(Not in the rate shop)"
VERDICTS = {
    "hotel": Column("Name"),
    "verdict": Column("Verdict"),
    "words": Column("Effect, with its 95% interval"),
    "holds": Column("Holds on", "%d of 7", "The price statistics that give the same verdict."),
    "p_adjusted": Column("p-value", "%.3f", "Corrected for the number of rivals tested."),
}
SPREAD = {"hotel": Column("Name"), "rates": Column("Rates seen", show.WHOLE)} | {
    name: Column(name.replace("_", " ").capitalize(), show.MONEY)
    for name in ("lowest", "lower_quartile", "median", "upper_quartile", "highest")
}
REGRESSIONS = {
    "family": "Method",
    "statistic": "Statistic",
    "term": "Term",
    "estimate": "Estimate per unit",
    "std_error": "Standard error",
    "z": "z",
    "p_value": "p-value",
    "deviance": "Residual deviance",
    "df": "Residual df",
    "aic": "AIC",
    "alpha": "α",
    "overdispersion_p": "Over-dispersion p",
    "best": "Best fit",
}


class Days(NamedTuple):
    """The days of pickup to fit, and whose they are."""

    hotel: str | None
    night: Night
    censored: bool


@cached("Reading the rate shop…")
def shop_of(market: Market) -> RateShop:
    return RateShop.of(market.table("rates"))


@cached("Fitting pickup to rates…")
def regressions_of(market: Market, days: Days) -> dict[str, Regression]:
    rows = rate_panel.pickup(market.history, days.night)
    return regress_all(rate_panel.line_up(rows, shop_of(market), days.hotel, days.censored))


@cached("Fitting pickup to rates…")
def results_of(market: Market, days: Days, family: str) -> dict[str, CompetitiveSet]:
    """For each price statistic."""
    return {name: fits.by(family) for name, fits in regressions_of(market, days).items()}


@cached("Fitting pickup to rates…")
def comparison_of(market: Market, days: Days) -> pd.DataFrame:
    return rate_effects.comparison(regressions_of(market, days))


@cached("Reading the bookings…")
def _pickup(market: Market, night: Night) -> pd.Series:
    if lacks(market, "competitors"):
        return pd.Series()
    rows = rate_panel.pickup(market.history)
    return rate_panel.pickup_by_days_before(rows, shop_of(market), night)


@cached("Reading the rate shop…")
def _own_hotel(market: Market) -> str | None:
    return shop_of(market).own_hotel(market.snapshots)


@cached("Reading the rate shop…")
def _spread(market: Market, night: Night) -> pd.DataFrame:
    return spread_of_rates(market.table("rates"), night)


def night_control(shop: RateShop, row: DeltaGenerator) -> Night:
    nights = {POOLED: None} | {long_day(night): night for night in shop.nights[::-1]}
    help = "Pooled, each night is compared only with itself. One night alone seldom says much."
    return nights[
        inputs.select(row, words.departure.capitalize(), list(nights), "rivals_night", help=help)
    ]


def hotel_control(market: Market, row: DeltaGenerator) -> str | None:
    """The user's hotel in the shop, or None to take its rate from the bookings."""
    options = [NOT_SHOPPED, *shop_of(market).hotels]
    usual = options.index(_own_hotel(market) or NOT_SHOPPED)
    hotel = inputs.select(
        row, "My hotel" if market.dataset.hotel else "My airline", options, "own_hotel", usual
    )
    return None if hotel == NOT_SHOPPED else hotel


def statistic_control(panel: DeltaGenerator) -> str:
    meanings = "\n".join(f"- {name}: the {words}" for name, words in STATISTICS.items())
    help = f"How a hotel's many rates on a day become one.\n\n{meanings}"
    return inputs.select(panel, "Price statistic", list(STATISTICS), "statistic", help=help)


def model_controls(panel: DeltaGenerator) -> tuple[str, bool]:
    help = "Automatic takes NB2 when the over-dispersion test is significant at 5%."
    families = {"auto": "Automatic", **FAMILIES}
    family = inputs.select(panel, "Method", families, "count_model", help=help)
    censored = panel.toggle(
        "Allow for sold-out days",
        key="sold_out_censored",
        bind="query-params",
        help="On a day when you sold out, demand counts as at least what you sold.",
    )
    return family, censored


def summary(result: CompetitiveSet, effects: pd.DataFrame, panel: Panel, step: float) -> None:
    if found := result.competitors:
        verb = "competes" if len(found) == 1 else "compete"
        who = " and ".join(found) if len(found) < 3 else f"{len(found)} rivals"
        claim = f"{who} {verb} with you"
        claim = (
            claim if panel.nights > 1 else f"One night is thin evidence, but suggests that {claim}"
        )
        show.answer(f"{claim}. {effects['words'].iloc[0]}")
    elif (result.verdicts["verdict"] == UNKNOWN).all():
        show.answer("This data cannot tell whether any rival's rate moves your pickup.")
    else:
        show.answer("There is no evidence that any rival's rate moves your pickup.")
    show.metrics(
        [
            Metric("Competitors", f"{len(found)} of {len(result.verdicts)}", "rivals shopped"),
            _own_effect(effects[effects["hotel"] == result.hotel], step),
            Metric(
                words.departures.capitalize(),
                f"{panel.nights:,}",
                f"{len(panel.rows):,} days of pickup",
            ),
            Metric(
                "Method",
                FAMILIES[result.family],
                f"on the {STATISTICS[result.statistic]}",
                GLOSSARY["NB2"],
            ),
        ]
    )


def _own_effect(rows: pd.DataFrame, step: float) -> Metric:
    label = f"Pickup if you charge {words.money(step, ',g')} more"
    if rows.empty or (own := rows.iloc[0])["high"] > rate_effects.UNBOUNDED:
        return Metric(label, UNKNOWN)
    return Metric(label, f"{own['effect']:+.1%}", f"{own['low']:+.1%} to {own['high']:+.1%}")


def verdicts_view(effects: pd.DataFrame, notes: list[str]) -> None:
    show.table(effects, VERDICTS, "Competitors")
    show.note(" ".join(notes))
    if not lacks(market, "prices"):
        picker.link(market, "prices", "A competitor's latest rates shift the advice on Prices")


def rates_view(market: Market, night: Night, statistic: str, own: str | None = None) -> None:
    shop = shop_of(market)
    spread = _spread(market, night)
    rates = shop.by_days_before(statistic, night)
    if spread.empty:
        show.note("No hotel has a rate for this night.")
        return
    hotels = sorted(shop.hotels, key=lambda hotel: hotel != own)
    if len(hotels) > len(SERIES) and len(rates) > 1:
        most = len(SERIES)
        hotels = st.multiselect("Hotels to draw", hotels, hotels[:most], max_selections=most)
    colours = figures.hotel_colours(hotels)
    when = day(night) if night else "mean of all nights"
    if len(rates) > 1:
        title = f"{STATISTICS[statistic].capitalize()} ({statistic}), {when}"
        show.chart(figures.rates_by_days_before(rates, colours, words), title)
    pickup = _pickup(market, night)
    columns = st.columns(2 if len(pickup) else 1)
    with columns[0]:
        show.chart(figures.rate_boxes(spread, colours, words), "All rates seen, by hotel")
    if len(pickup):
        with columns[1]:
            show.chart(figures.pickup_by_days_before(pickup, words), f"Your pickup, {when}")
    show.table(spread, SPREAD, "Rates by hotel")


def regressions_view(comparison: pd.DataFrame, step: float, pooled: bool) -> None:
    if comparison.empty:
        show.note("No rate moves enough to be estimated.")
        return
    best = comparison[comparison["best"]].iloc[0]
    allowed = " Each night's level, DbD and the booking weekday are allowed for." if pooled else ""
    show.note(
        f"The best fit by AIC is {FAMILIES[best['family']]} on {best['statistic']}. Estimates are "
        f"changes in log pickup for {step:,g} more in rate.{allowed} *, ** and *** mark 5%, 1% "
        "and 0.1% significance, before the correction for the number of rivals."
    )
    for family, rows in comparison.groupby("family", sort=False):
        show.heading(f"{FAMILIES[family]} regression")
        cells, headings = figures.regression_table(rows, step)
        config = dict(zip(cells, (heading or " " for heading in headings), strict=True))
        st.dataframe(cells, column_config=config, hide_index=True, height="content", row_height=26)
    table = comparison.assign(family=comparison["family"].map(FAMILIES))
    show.downloads(table[list(REGRESSIONS)].rename(columns=REGRESSIONS), "Regressions")


def what_if_view(result: CompetitiveSet, panel: Panel, step: float) -> None:
    rivals = list(result.verdicts["hotel"][result.verdicts["verdict"] != UNKNOWN])
    row = st.container(horizontal=True, vertical_alignment="bottom")
    moves = {}

    def move(label: str, steps: int, key: str) -> float:
        limit = 20 * step
        size = row.number_input(
            label, -limit, limit, steps * step, step, "%g", key, bind="query-params", width=170
        )
        pin.setting(label, f"{size:+g}")
        return size

    if result.hotel in result.covariance:
        moves[result.hotel] = move("Move my rate by", 1, "own_move")
    if rivals:
        rival = inputs.select(row, "Rival", rivals, "rival")
        moves[rival] = move("Move its rate by", 0, "rival_move")
    if not moves:
        show.note("No rate moves enough to be estimated.")
        return
    then = rate_effects.what_if(result, panel, moves).iloc[0]
    left, *charts = st.columns([3] + [5] * len(moves))
    for name, value in (
        ("pickup", f"{then['pickup']:,.1f}"),
        ("revenue", words.money(then["revenue"])),
    ):
        detail = f"{then[f'{name}_change']:+.1%} ({show.span(then, f'{name}_change', '+.1%')})"
        if then[f"{name}_change_high"] > rate_effects.UNBOUNDED:
            value = UNKNOWN
            detail = "too little pickup for such a move"
        with left:
            show.metrics([Metric(f"Expected {name} per {words.departure}", value, detail)])
    for column, (hotel, size) in zip(charts, moves.items(), strict=True):
        curve = rate_effects.what_if_curve(result, panel, moves, hotel)
        own = hotel == result.hotel
        with column:
            title = "If you move" if own else "If the rival moves"
            show.chart(figures.what_if(curve, hotel, size, own=own), title)
        if abs(size) > rate_effects.seen_move(panel, result.statistic, hotel):
            show.warning(f"{hotel} has seldom moved its rate that far, so this is a guess.")
    show.note(
        f"Over the days shopped, at your {STATISTICS[result.statistic]} "
        f"({words.money(then['rate'])} after the move), before cancellations and while rooms last. "
        "Dotted lines lie beyond the moves seen."
    )


market = picker.pick_any("competitors")
words = market.words
picker.status(market)
if "rates" not in market.has:
    picker.offer_template(market, "competitors")
    st.stop()
shop = shop_of(market)
row = show.controls()
fold = inputs.settings()
night = night_control(shop, row)
statistic = statistic_control(fold)
if lacks(market, "competitors"):
    show.answer(
        f"The rate shop has {len(shop.hotels):,} hotels. "
        "Telling which of them compete with you takes your own daily pickup too."
    )
    picker.offer_template(market, "competitors")
    rates_view(market, night, statistic)
    st.stop()

hotel = hotel_control(market, row)
(family, censored) = model_controls(fold)
days = Days(hotel, night, censored)
try:
    results = results_of(market, days, family)
except InputError as error:
    show.warning(str(error), title="No verdicts")
    rates_view(market, night, statistic, hotel)
    st.stop()

result = results[statistic]
panel = regressions_of(market, days)[statistic].panel
step = rate_effects.natural_step(panel)
effects = rate_effects.effects(result, results, step)
effects["words"] = figures.in_words(effects, words.money(step, ",g"))

summary(result, effects, panel, step)
if effects["effect"].notna().any():
    show.chart(figures.forest(effects, words.money(step, ",g")), "Whose rates move your pickup")
show.tabs(
    "competitors_tab",
    {
        "Table": lambda: verdicts_view(effects, result.notes),
        "Rates and pickup": lambda: rates_view(market, night, statistic, hotel),
        "All 14 regressions": lambda: regressions_view(
            comparison_of(market, days), step, pooled=panel.nights > 1
        ),
        "What if": lambda: what_if_view(result, panel, step),
    },
)
