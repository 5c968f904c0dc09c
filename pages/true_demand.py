from parts import demand, inputs, picker, show
from parts import true_demand as parts
from rmcore.demand.refusals import likely_capacity
from rmcore.demand.unconstraining import METHODS
from rmcore.figures import true_demand as figures
from rmcore.figures.words import count

market = picker.pick("true_demand")
words, row = market.words, show.controls()
capacity, assumed = demand.missing_capacity(row, market), None
if not capacity and not {"open", "capacity"} & market.has:
    capacity = assumed = likely_capacity(demand.curves_of(market, None))
groups = {"class": "Class"} if "fare_class" in market.has else {}
groups |= {"weekday": "Weekday", "days_before": "DbD"}
by = inputs.select(row, "By", groups, "demand_by")
methods = {name: figures.METHOD_NAMES[name] for name in METHODS}
method = inputs.select(inputs.settings(), "Method", methods, "demand_method")

found, refusals = parts.demand_of(market, capacity, method)
remarks = [count(found.curves.left.sum(), f"past {words.departure}") + " in all"]
remarks += [f":orange-badge[Taken as full from {assumed} {words.seats}]"] if assumed else []
picker.status(market, *remarks)
known = bool(capacity or {"open", "capacity"} & market.has)
parts.summary(refusals, market, known=known)
table = refusals.by[by]
if by == "days_before":
    chart = figures.curves(table, words)
else:
    colours = market.class_colours() if by == "class" else {}
    table = parts.in_order(table, list(colours))
    chart = figures.bars(table, groups[by], colours, words)
show.chart(chart, "Sales against demand")
if found.unknown:
    show.warning(*found.unknown.values(), title="The totals leave out some demand")

show.tabs(
    "true_demand_tab",
    {
        "Table": lambda: parts.table(
            table if known else table[["group", "sales"]], groups[by], found, words
        ),
        "Compare methods": lambda: parts.comparison(market, capacity),
        "What drives demand": lambda: parts.drivers(market, capacity),
    },
)
