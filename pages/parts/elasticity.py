"""The sections of the Elasticity page."""

from collections.abc import Mapping
from dataclasses import replace

import streamlit as st

from parts import decide, pricing, show
from parts.pricing import Scene
from parts.session import cached, workspace
from parts.show import MONEY, TWO_DECIMALS, Column, Metric
from rmcore.desk import estimates
from rmcore.desk.decisions import BAD_DATA, Decision
from rmcore.desk.estimates import Settings
from rmcore.desk.market import Market
from rmcore.figures import diagnostics as diagnostic_figures
from rmcore.figures import elasticity as figures
from rmcore.pricing import diagnostics, views
from rmcore.pricing.elasticity import ElasticityModel
from rmcore.pricing.suspicion import finding


def summary(scene: Scene, cut: views.Slice) -> None:
    words, now, best = scene.market.words, cut.current, cut.best
    where = f"At {scene.view.days_before} {words.days_before}"
    optimal = Metric(
        f"Optimal {words.price}",
        f"{best['price']:,.0f}",
        "The edge of the range seen" if best["at_limit"] else show.span(best, "price", ",.0f"),
        f"Maximises the margin, within the {words.price}s seen. Ranges are 95% intervals.",
    )
    if scene.doubts:
        reason = finding(scene.doubts[0])
        show.answer(f"This estimate is suspicious, so no {words.price} is recommended. {reason}")
        optimal = optimal._replace(label=f"Model's {words.price}, not advised")
    elif best["margin"] <= 0:
        show.answer(
            f"{where}, no {words.price} offered so far covers the bid price: close the sale."
        )
    elif views.vague(best):
        show.answer(
            f"{where}, the data only places the best {words.price} from "
            f"{show.span(best, 'price', ',.0f')}. The current one is {now['price']:,.0f}."
        )
    elif (
        best["price_low"] <= now["price"] <= best["price_high"] or cut.gain < best["margin"] / 1000
    ):
        show.answer(f"{where}, the current {words.price} of {now['price']:,.0f} is about right.")
    else:
        show.answer(
            f"{where}, {best['price']:,.0f} is the best {words.price}: it earns "
            f"{cut.gain:,.1f} a day more than the current {now['price']:,.0f}."
        )
    bid = f"Bid price {scene.bid_price:,.0f}, {scene.bid_source}"
    current = f"The {words.price} offered at this point, or else the usual one at this DbD."
    show.metrics(
        [
            optimal,
            Metric(f"Current {words.price}", f"{now['price']:,.0f}", bid, current),
            Metric("Elasticity", f"{now['elasticity']:.2f}", show.span(now, "elasticity", ".2f")),
            Metric("Bookings per day", f"{now['demand']:.2f}", show.span(now, "demand", ".2f")),
        ]
    )
    for decision in scene.market.decided("price"):
        if scene.view.departure_date and decision.first == f"{scene.view.departure_date:%Y-%m-%d}":
            show.note(f"A decision overrides the model on this date: {decision}.")


def table(scene: Scene, surface: views.Surface) -> None:
    price = scene.market.words.price
    columns = {
        surface.axis: pricing.AXIS_COLUMNS[surface.axis],
        "price": Column(
            f"Optimal {price}" if not scene.doubts else f"Model's {price}, not advised", MONEY
        ),
        "price_low": Column("From", MONEY, "The low end of the 95% range."),
        "price_high": Column("To", MONEY, "The high end of the 95% range."),
        "at_limit": Column(f"At the edge of {price}s seen", show.FLAG),
        "demand": Column("Bookings per day", TWO_DECIMALS),
        "elasticity": Column("Elasticity", TWO_DECIMALS),
    }
    best = surface.best.assign(assigned=scene.steering.assigned(surface.best))
    show.table(best, columns | pricing.ASSIGNED, f"Optimal {price}s", height=280)


def side_by_side(scenes: Mapping[str, Scene], title: str) -> None:
    """The optimal price and the price sensitivity of each scene, at the same bid price."""
    first = next(iter(scenes.values()))
    axis, words = first.view.axis, first.market.words
    tables = {
        name: views.profile(s.steering.curve, s.coverage, s.view, s.bid_price, s.steering.costs)
        for name, s in scenes.items()
    }
    left, right = st.columns(2)
    with left:
        show.chart(figures.sensitivity(tables, axis, words), f"Price sensitivity: {title}")
    with right:
        show.chart(figures.optimal_prices(tables, axis, words), f"Optimal {words.price}: {title}")


def stages(scene: Scene) -> None:
    model = scene.steering.model
    if (instrument := model.instrument) is None:
        st.info("Two stages need bid prices that vary, and the Two stages setting switched on.")
        return
    p = instrument.endogeneity_p
    verdict = "Not tested" if p is None else "Yes" if p < 0.05 else "No evidence"
    show.metrics(
        [
            Metric("Instrument strength (F)", f"{instrument.f_statistic:,.0f}", "Weak below 10"),
            Metric("Price variation it explains", f"{instrument.partial_r2:.0%}", "Given the rest"),
            Metric(
                "Do prices follow demand?",
                verdict,
                None if p is None else f"p = {max(p, 0.001):.3f} or less",
            ),
        ]
    )
    show.note(
        "The bid price is a valid instrument only if it does not react to the same surprises in "
        "demand as the price does. One that is driven by this market's own recent sales does."
    )
    if model.one_stage:
        plain = replace(scene.steering, market=replace(scene.market, decisions=()))
        single = replace(plain, model=model.with_curve(model.one_stage))
        scenes = {
            "Two stages": replace(scene, steering=plain),
            "One stage": replace(scene, steering=single),
        }
        side_by_side(scenes, "one and two stages")


def diagnose(scene: Scene) -> None:
    model, words = scene.steering.model, scene.market.words
    show.metrics(
        [
            _mean_elasticity("Average elasticity", model),
            Metric(
                "Dispersion",
                f"{model.dispersion:.2f}",
                "1 for Poisson counts",
                "How much more bookings vary than pure chance would make them.",
            ),
            Metric(
                "Held-out gain",
                f"{model.held_out_gain:.1%}",
                "Over the average booking curve",
                f"The deviance explained on {words.departures} that the fit has not seen.",
            ),
        ]
    )
    terms = diagnostics.terms(model)
    terms["name"] = [diagnostic_figures.term_name(term, words) for term in terms["term"]]
    left, right = st.columns(2)
    with left:
        name = st.selectbox("Term", terms["name"], key="term", bind="query-params", width=360)
        effect = diagnostics.term_effect(
            model, scene.coverage, terms.set_index("name")["term"][name]
        )
        show.chart(diagnostic_figures.term(effect, words), f"Effect of {name.lower()}")
    with right:
        used = Column("Degrees of freedom", show.ONE_DECIMAL, "Near 0 where the term dropped out.")
        show.table(
            terms, {"name": Column("Term"), "used": used, "size": Column("Of", show.WHOLE)}, "Terms"
        )
    curve, scatter, density = st.columns(3)
    with curve:
        show.chart(diagnostic_figures.booking_curve(model, words), "Fit by DbD")
    with scatter:
        show.chart(diagnostic_figures.departures(model), f"Fit by {words.departure}")
    with density:
        show.chart(
            diagnostic_figures.density(diagnostics.density(scene.coverage), words),
            "Where the data lies",
        )


def bad_data(scene: Scene) -> None:
    def preview(market: Market) -> None:
        model = _refitted(market, scene.settings)
        show.metrics(
            [
                _mean_elasticity("Average elasticity now", scene.steering.model),
                _mean_elasticity("Without these dates", model),
            ]
        )
        after = replace(scene, steering=replace(scene.steering, model=model))
        side_by_side({"Now": scene, "Without these dates": after}, "bad data")

    if left_out := scene.market.decided(*BAD_DATA):
        everything = _refitted(replace(scene.market, decisions=()), scene.settings)
        show.note(
            f"In force: {'; '.join(map(str, left_out))}. That moved the average elasticity from "
            f"{everything.elasticity:.2f} to {scene.steering.model.elasticity:.2f}."
        )
    decide.bad_data(scene.market, preview)


def assignment(scene: Scene) -> None:
    market = scene.market
    others = [other.name for other in estimates.peers(workspace(), market)]
    row = st.container(horizontal=True, vertical_alignment="bottom")
    source = row.selectbox("Borrow from", others, None, placeholder="This market's own", width=280)
    factor = row.number_input(
        "Scale by",
        0.1,
        10.0,
        1.0,
        0.05,
        width=140,
        help="Above 1, customers are taken as more sensitive to price.",
    )
    dates = decide.dates_input(market, row, "assign")

    def preview(after: Market) -> None:
        lenders = estimates.lenders(workspace(), after, scene.settings)
        steering = replace(scene.steering, market=after, lenders=lenders)
        if source and lenders[source].reasons:
            show.warning(f"The estimate of {source} is itself suspicious.")
        view = scene.coverage.within(scene.view, *dates)
        scenes = {
            "Now": replace(scene, view=view),
            "Assigned": replace(scene, steering=steering, view=view),
        }
        side_by_side(scenes, "assignment")

    if source or factor != 1:
        kind = "borrow" if source else "scale"
        decide.form(
            market, "assign", lambda: Decision(kind, *dates, value=factor, source=source), preview
        )
    else:
        st.info("Choose a market to borrow price sensitivity from, or a factor to scale it by.")


def flag(scene: Scene) -> None:
    effect = "will" if scene.steering.reasons else "will not"
    sentence = f"The Prices page {effect} recommend changes from this market's estimate."
    decide.form(scene.market, "flag", scene.steering.flag_change, lambda _: show.note(sentence))


@cached("Estimating for the comparison…", 4)
def _refitted(market: Market, settings: Settings) -> ElasticityModel:
    return estimates.fit(market, settings)


def _mean_elasticity(label: str, model: ElasticityModel) -> Metric:
    return Metric(
        label, f"{model.elasticity:.2f}", "{:.2f} to {:.2f}".format(*model.elasticity_interval)
    )
