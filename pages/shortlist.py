from parts import picker, show
from parts import shortlist as parts
from rmcore.figures import shortlist as figures

market = picker.pick("shortlist")
picker.status(market)
question, method = parts.question_controls(market), parts.method_controls()
series, unit = parts.series_of(question)
result = parts.shortlist_of(question, method)
measure = parts.measures(market.words)[question.measure]

parts.summary(question, result, measure, unit)
chart = figures.means(result, f"Mean {measure.title.lower()}", measure.number)
show.chart(chart, "Who could be the best")
if result.warnings:
    show.warning(*result.warnings, title="The confidence is approximate")
show.note(" ".join(result.notes))
show.tabs(
    "shortlist_tab",
    {
        "Table": lambda: parts.candidates_view(result, measure),
        "The three rules": lambda: parts.rules_view(result, measure, unit),
        "Over time": lambda: parts.series_view(series, result, measure),
    },
)
