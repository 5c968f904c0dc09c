from functools import partial
from typing import TypeAlias

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from parts import inputs, inventory, picker, pin, pricing, show
from parts.session import cached
from parts.show import MONEY, ONE_DECIMAL, PERCENT, WHOLE, Column, Metric
from rmcore.advice.booking_limits import starting_table
from rmcore.desk.advisor import Advisor
from rmcore.figures import simulation as figures
from rmcore.figures.network import replayed
from rmcore.figures.simulation import gains
from rmcore.figures.style import class_colours
from rmcore.figures.words import Words, day, number
from rmcore.inventory.hindsight import lowest_open, mean_periods
from rmcore.inventory.requests import Frictions
from rmcore.store import estimates
from rmcore.store.market import Market
from rmcore.studies import policy_study
from rmcore.studies.policy_study import Study, Trial, class_study
from rmcore.studies.price_study import PriceMarket, price_study
from rmcore.studies.stay_replay import RENEWAL_DAYS, Replay, replay_stays

# What a simulation runs on: the analyst's table of classes, or an elasticity estimate.
Basis: TypeAlias = pd.DataFrame | Advisor
OPPORTUNITY = "0% is what first come, first served earns, and 100% what priority allocation does."
POLICIES = {
    "first come": "First come, first served",
    "hurdles": "Hurdle rates",
    "hindsight": "Hindsight",
}
REPLAY = (
    "Your stays, without the cancelled ones, are offered again in booking order to a hotel with "
    f"fewer rooms. The hurdles are renewed every {RENEWAL_DAYS} days, from earlier history and the "
    "stays accepted so far alone. No model of demand is needed to score them."
)


def basis_of(market: Market, *, by_class: bool) -> Basis:
    if not by_class:
        return pricing.advisor_of(market, estimates.DEFAULTS)
    table = starting_table(inventory.profile_of(market), inventory.demand_of(market))
    column = st.column_config.NumberColumn
    st.sidebar.caption("Type booking limits to try your own policy.")
    return st.sidebar.data_editor(
        table[["fare_class", "fare"]].assign(limit=float("nan")),
        column_config={
            "fare_class": st.column_config.TextColumn("Class", disabled=True),
            "fare": column(f"Net {market.words.fare}", format=WHOLE),
            "limit": column(
                "Your limit", format=WHOLE, help="For this class and all cheaper ones together."
            ),
        },
        hide_index=True,
        row_height=28,
        placeholder="",
        key=f"limits {market.key}",
    )


@cached("Reading the demand model…")
def _price_market(advisor: Advisor) -> PriceMarket:
    market = advisor.market
    rows = market.without_bad_departures(market.totals)
    return PriceMarket.of(rows, market.table("fares"), advisor.inputs.curve)


@cached("Simulating…", entries=24)
def study_of(market: Market, basis: Basis, trial: Trial, schedules: bool = True) -> Study:
    if isinstance(basis, Advisor):
        return price_study(_price_market(basis), trial)
    return class_study(inventory.demand_of(market), basis, trial, schedules=schedules)


def summary(study: Study, words: Words) -> None:
    best = study.best
    past = study.scores.iloc[0]
    if best["gain_low"] > 0:
        size = f"{best['gain_share']:.1%}" if past["revenue"] > 0 else words.money(best["gain"])
        show.answer(
            f"{best['policy']} would have earned {size} more than the {past['policy'].lower()}, "
            "if the fitted model holds."
        )
    else:
        show.answer(f"On the fitted model, nothing clearly beats the {past['policy'].lower()}.")
    last = Metric(
        f"Average net {words.fare}",
        words.money(best["average_fare"]),
        f"Historical {words.money(past['average_fare'])}",
    )
    if "opportunity" in best:
        last = Metric(
            "Opportunity won",
            number(best["opportunity"], ".0%"),
            "Over first come, first served",
            OPPORTUNITY,
        )
    show.metrics(
        [
            Metric(
                f"Net revenue per {words.departure}",
                words.money(best["revenue"]),
                f"Historical {words.money(past['revenue'])}",
            ),
            Metric(
                "Gain",
                words.money(best["gain"], "+z,.0f"),
                show.span(best, "gain", ",.0f"),
                "With its 95% interval, from the same draws under both policies.",
            ),
            Metric(
                words.load_factor.capitalize(),
                number(best["load_factor"], ".1%"),
                f"Historical {number(past['load_factor'], '.1%')}",
            ),
            last,
        ]
    )


def caveat(study: Study, words: Words, *, as_it_was: bool) -> None:
    """`as_it_was` says that no setting departs from the history, so the replay can be checked."""
    text = (
        "A simulated gain rests on the fitted model: the intervals cover the luck of "
        f"{len(study.departure):,} draws, not errors in the model."
    )
    if as_it_was:
        really, replayed = map(words.money, (study.actual, study.replayed))
        text += (
            f" As a check, these {words.departures} really earned {really} each, and their replay "
            f"earns {replayed}. A replay that falls short flatters every gain."
        )
    show.note(text)


def results(study: Study, words: Words) -> None:
    columns = {
        "policy": Column("Policy"),
        "revenue": Column("Net revenue", MONEY, f"Per {words.departure}."),
        "gain": Column("Gain", MONEY, "Over the first row, on the same draws."),
        "gain_low": Column("Gain from", MONEY, "The low end of the gain's 95% interval."),
        "gain_high": Column("Gain to", MONEY, "The high end of the gain's 95% interval."),
        "opportunity": Column("Opportunity", PERCENT, OPPORTUNITY),
        "load_factor": Column(words.load_factor.capitalize(), PERCENT),
        "average_price": Column(f"Average {words.price}", MONEY),
        "average_fare": Column(f"Average net {words.fare}", MONEY),
        "spill": Column("Spill", ONE_DECIMAL),
        "empty": Column(f"Empty {words.seats}", ONE_DECIMAL),
    }
    if study.cabin.allowance:
        columns["denied"] = Column("Denied", ONE_DECIMAL, "Turned away with a booking.")
    columns |= {
        "gap": Column("Gap to best", MONEY, "Against the best policy, on the same draws."),
        "gap_low": Column("Gap from", MONEY, "The low end of the gap's 95% interval."),
        "gap_high": Column("Gap to", MONEY, "The high end of the gap's 95% interval."),
    }
    show.table(study.scores, columns, "Policy simulation", height="content")


def mix(market: Market, study: Study, *, by_class: bool) -> None:
    if by_class:
        chart = figures.class_mix(study.mix, class_colours(market.classes()), market.words)
    else:
        chart = figures.prices_paid(study.mix, market.words)
    show.chart(chart, "What each policy sells")
    show.downloads(study.mix.rename(columns=str).reset_index(names="Policy"), "Sales mix")


def hindsight(study: Study, words: Words) -> None:
    draw = st.number_input(
        f"Simulated {words.departure}",
        1,
        len(study.departure),
        None,
        placeholder="Average of all",
        key="draw",
        bind="query-params",
        width=show.WIDE,
    )
    pin.setting(f"Simulated {words.departure}", str(draw or "Average of all"))
    chart = figures.schedule(study.demand, *study.schedules(draw and draw - 1), words)
    show.chart(chart, "The best open and close schedule in hindsight")
    show.note(
        "It knows every request in advance, and opens whole classes for whole periods. "
        "Where several schedules earn the same, it keeps classes open for as long as it can."
    )
    schedule_counts(study, slice(draw - 1, draw) if draw else slice(None))


def schedule_counts(study: Study, draws: slice) -> None:
    assert study.classes_open is not None
    classes = study.demand.classes
    historical = lowest_open(study.demand.share_open[study.departure[draws]])
    table = pd.DataFrame(
        {
            "lowest": ["All closed", *classes],
            "best": mean_periods(study.classes_open[draws], len(classes)),
            "historical": mean_periods(historical, len(classes)),
        }
    )
    tip = f"In how many of the {historical.shape[1]} booking periods."
    columns = {
        "lowest": Column("Lowest open class"),
        "best": Column("Periods, best in hindsight", ONE_DECIMAL, tip),
        "historical": Column("Periods, historical policy", ONE_DECIMAL, tip),
    }
    show.table(table, columns, "Periods by lowest open class", height="content")


def bid_prices(market: Market, study: Study) -> None:
    """Those of a departure on sale, or else of the mean one."""
    advisor = pricing.advisor_of(market, estimates.DEFAULTS)
    advice = pricing.advice_for(advisor).sort_index()
    if advice.empty or "capacity" not in market.has:
        inventory.bid_prices(study.bid_prices(), market.words)
        return
    label = market.words.departure.capitalize()
    names = advice["name"].to_dict()
    place = inputs.dated(st.container(), label, names, "departure", list(names)[len(names) // 4])
    inventory.own_bid_prices(advisor, advice.loc[place])


def survival(market: Market, basis: Basis, trial: Trial) -> None:
    names = list(policy_study.FRICTION_NAMES)
    if isinstance(basis, Advisor):
        names.remove("buy_down")
    cases = policy_study.stress(partial(study_of, market, basis, schedules=False), trial, names)
    show.chart(figures.survival(cases, market.words), "How much of each gain survives")
    wide = cases.pivot_table("gain", "policy", "case", sort=False)
    columns = {"policy": Column("Policy")} | {case: Column(case, MONEY) for case in wide}
    show.table(wide.reset_index(), columns, "Gains under friction")


def replay(market: Market, row: DeltaGenerator, rooms: int) -> None:
    """The hotel's own stays, offered again to fewer rooms."""
    words = market.words
    stays = pd.DataFrame(market.table("reservations"))
    latest = min(pd.Timestamp(market.today), stays["departure_date"].max())
    ends = {end: day(end) for end in pd.date_range(end=latest, periods=12, freq="ME")[::-1]}
    last = inputs.dated(row, "Arrivals up to", ends, "replay_to", max(ends))
    months = inputs.select(row, "Months", [1, 2, 3, 5, 8], "replay_months", 2, width=show.NARROW)
    share = inputs.select(row, "Rooms %", [60, 75, 90, 100], "replay_rooms", 1, width=show.NARROW)
    first = last + pd.Timedelta(days=1) - pd.DateOffset(months=months)
    capacity = round(share * rooms / 100)
    picker.status(market, f"Arrivals of {day(first)} to {day(last)}", f"{capacity:,} rooms")
    key = f"replay {market.key} {first} {last} {capacity}"
    if key not in st.session_state:
        show.answer("See what hurdle rates would have earned on your own stays.")
        show.note(REPLAY)
        if not st.button("Run the replay", type="primary"):
            return
        bar = st.progress(0.0)
        start = stays["booking_date"][stays["departure_date"] >= first].min()

        def progress(now: pd.Timestamp) -> None:
            done = max((now - start).days, 0) / max((last - start).days, 1)
            bar.progress(done, f"Renewing the hurdles on {day(now)}…")

        st.session_state[key] = replay_stays(stays, first, last, capacity, progress)
        st.rerun()
    replay_results(st.session_state[key], words)


def replay_results(found: Replay, words: Words) -> None:
    side = "more" if found.gain >= 0 else "less"
    show.answer(
        f"Hurdles would have earned {abs(found.gain):.1%} {side} than first come, first served."
    )
    own, plain = (found.scores.loc[name] for name in ("hurdles", "first come"))
    show.metrics(
        [
            Metric("Revenue", words.money(own["revenue"]), f"Against {plain['revenue']:,.0f}"),
            Metric("Opportunity won", number(found.opportunity, "z.0%"), "Of what hindsight gains"),
            Metric("ADR", words.money(own["rate"]), f"Against {plain['rate']:,.0f}"),
            Metric("Stays taken", f"{own['stays']:,.0f}", f"Of {found.offered:,} offered"),
        ]
    )
    show.chart(replayed(found.rooms, POLICIES), "Rooms sold under each policy")
    columns = {
        "policy": Column("Policy"),
        "revenue": Column("Revenue", MONEY),
        "stays": Column("Stays", WHOLE),
        "room_nights": Column("Room nights", WHOLE),
        "rate": Column("ADR", MONEY),
    }
    show.table(found.scores.rename(POLICIES).reset_index(names="policy"), columns, "Replay")
    show.note(REPLAY)


market = picker.pick("simulation")
words = market.words
profile = inventory.profile_of(market)
row = show.controls()
if "stays" in market.has:
    kinds = {"stays": "Real stays", "model": "Demand model"}
    if inputs.switch(row, "Run on", kinds, "run_on") == "stays":
        replay(market, row, profile.capacity.seats or 0)
        st.stop()
by_class = "fare_class" in market.has
if by_class and "price" in market.has:
    by_class = not inputs.toggle(row, "Compare prices", "simulate_prices")
typed_capacity = inputs.capacity(row, market, profile.capacity.seats)
capacity = (profile.capacity.seats or 0) if typed_capacity is None else typed_capacity
frictions = Frictions(
    inventory.buy_down_control(row, inventory.buy_down_of(market)) if by_class else 0.0,
    inventory.no_show_control(row, profile),
    inputs.percent(
        row,
        "Forecast error %",
        "forecast_error",
        "How far demand typically strays from the model, unknown to the policies.",
    ),
)
picker.status(market, *picker.capacity_remarks(profile.capacity, typed_capacity))
basis = basis_of(market, by_class=by_class)
panel = inputs.settings()
denied_cost = inventory.denied_cost_control(panel, market)
label = f"{words.departures.capitalize()} to simulate"
departures = inputs.select(panel, label, [100, 500, 2000, 10_000], "draws", 1)
seed = panel.number_input(
    "Seed", 0, 10**6, key="draw_seed", bind="query-params", help="Another seed draws other demand."
)
if not isinstance(basis, Advisor) and basis["fare"].isna().any():
    st.info(f"Type each class's net {words.fare} in the side panel, or add them on the Data page.")
    st.stop()

if isinstance(basis, Advisor) and not basis.measured(basis.ahead()):
    show.answer(f"The response to {words.price} is not measured here, so no gain is claimed.")
    pricing.caveats(basis, basis.doubts(basis.ahead()))
    st.stop()

trial = Trial(capacity, frictions, denied_cost, departures, seed)
study = study_of(market, basis, trial)
usual = Frictions(inventory.buy_down_of(market) if by_class else 0.0, profile.no_show_rate)
as_it_was = capacity == profile.capacity.seats and frictions == usual
if as_it_was and not by_class and not study.believable:
    show.answer(f"The model does not reproduce these {words.departures}, so no gain is claimed.")
    show.note(
        f"They earned {words.money(study.actual)} each, and their replay earns "
        f"{words.money(study.replayed)}. Check the capacity: the replay sells up to {capacity:,} "
        f"{words.seats} on every one."
    )
    st.stop()
summary(study, words)
show.chart(gains(study.scores, words), "Gain over what was done")
if isinstance(basis, Advisor):
    pricing.caveats(basis, [])
inventory.warn_of_caveats(study.demand)
caveat(study, words, as_it_was=as_it_was)

sections = {
    "Table": lambda: results(study, words),
    "Sales mix": lambda: mix(market, study, by_class=by_class),
    "What survives": lambda: survival(market, basis, trial),
}
if by_class:
    sections["Hindsight"] = lambda: hindsight(study, words)
else:
    sections["Bid prices"] = lambda: bid_prices(market, study)
show.tabs("simulation_tab", sections)
