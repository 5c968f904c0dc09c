from parts import choice as parts
from parts import picker, show
from rmcore.figures.words import count

market = picker.pick("choice")
settings = parts.settings_controls()
fit, size = parts.fit_of(market, settings)
period = "period" if market.table("choices") is not None else market.words.departure
picker.status(market, f"Totals over {count(len(fit.sales.periods), period)}")
parts.summary(fit, size)
parts.products_charts(market, fit)
parts.caveats(fit, size)
show.tabs(
    "choice_tab",
    {
        "Table": lambda: parts.products_table(market, fit),
        "What if I close": lambda: parts.closure_tab(market, fit),
        "Seasons": lambda: parts.seasons_tab(fit),
        "Market size": lambda: parts.size_tab(fit, size),
        "Fit quality": lambda: parts.proof_tab(market, settings, fit),
    },
)
