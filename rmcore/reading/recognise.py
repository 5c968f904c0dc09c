"""Decide how a sheet is read: as the user says, as a known export, as it shows, or ask."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from rmcore.errors import InputError
from rmcore.reading import known_exports, signs
from rmcore.reading.assignment import Assignment, Columns, assign, header_named, is_missed
from rmcore.reading.doubts import doubts
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.known_exports import KnownExport
from rmcore.reading.layouts.catalogue import LAYOUTS, Layout, title
from rmcore.reading.options import Options
from rmcore.reading.signs import Survey
from rmcore.reading.terms import means

MOST_HEADERS_LISTED = 40
BOOKINGS_OR_POLICY = {"booking matrix": "bookings", "policy matrix": "the lowest open class"}
FEED = (
    "No column counts rooms or seats. As a table of bookings, the file needs a column for "
    "bookings. Found: {}. What is one row?"
)
BELIED = 3  # In columns: what it costs a layout to have all that it needs, and yet not fit.
# Of layouts that are equally near, these are the likelier.
USUAL_LAYOUTS = ("hotel reservations", "snapshots", "flight reservations", "rate shop")

Choice = tuple[Layout, bool, bool]  # With whether it is sure, and whether it is at least likely.


@dataclass(frozen=True)
class Plan:
    layout: Layout
    columns: dict[str, str]  # Our names, to the file's.
    named: frozenset[str] = frozenset()  # The fields that the user or a known export settled.
    export: KnownExport | None = None
    guesses: dict[str, str] = field(default_factory=dict)  # Further columns, to be confirmed.
    doubts: dict[str, str] = field(default_factory=dict)  # Headers, and the field each may hold.
    likely: bool = True  # If not, the layout is merely the nearest.
    question: InputError | None = None  # To be answered before the sheet is read.

    @property
    def complete(self) -> bool:
        return self.layout.complete(self.columns)


def recognise(
    sheet: Sheet,
    name: str,
    options: Options,
    chosen: Columns,
    *,
    kind: str | None = None,
    exports: Iterable[KnownExport] = (),
    beside_bookings: bool = False,
) -> Plan:
    """A feed of offers is no table on its own, so it is expected only `beside_bookings`."""
    by_hand = {field: header and header_named(sheet, header) for field, header in chosen.items()}
    able = _able(kind, options.layout, {field for field, header in by_hand.items() if header})
    stated = len(able) == 1 and bool(kind or options.layout)
    export = known_exports.find(sheet.headers, exports)
    if export and export.refusal and not (stated or by_hand):
        raise InputError(f'This is an export of the kind "{export.name}". {export.refusal}')
    if export and (layout := LAYOUTS.get(export.layout or "")) in able and layout:
        given = export.mapping(sheet.headers).items()
        settled = {f: h for f, h in given if h is None or h not in by_hand.values()} | by_hand
        plan = Plan(layout, assign(layout, sheet, settled).columns, frozenset(settled), export)
        return plan if plan.complete else _asking(plan, sheet, sure=True)
    found = {each.name: assign(each, sheet, by_hand) for each in LAYOUTS.values()}
    survey = Survey(sheet, name, {layout: each.columns for layout, each in found.items()})
    layout, sure, likely = (able[0], True, True) if stated else _chosen(able, found, survey)
    if not sure and (kind or by_hand):
        layout, sure, likely = _narrowed(able, survey, by_hand) or (layout, sure, likely)
    plan = replace(_planned(layout, found[layout.name], sheet, by_hand), likely=likely)
    declared = means(plan.columns.get("price", ""), "offered_price")
    if layout.kind == "offers" and sure and not (stated or beside_bookings or declared):
        text = FEED.format(", ".join(sheet.headers[:MOST_HEADERS_LISTED]))
        rows = {name: LAYOUTS[name].row for name in ("offers", "snapshots", "flight reservations")}
        return replace(plan, likely=False, question=InputError(text, "layout", rows))
    # Whoever has mapped columns has seen the rest. What is open is then only noted.
    if not (sure and plan.complete) or ((plan.guesses or plan.doubts) and not by_hand):
        return _asking(plan, sheet, sure=sure)
    unsaid = not (kind or options.layout) and options.cumulative is None
    if layout.name == "booking matrix" and unsaid and signs.may_have_classes_across(survey):
        text = "Does this matrix hold bookings, or the lowest open class?"
        return replace(plan, likely=False, question=InputError(text, "layout", BOOKINGS_OR_POLICY))
    return plan


def _able(kind: str | None, layout: str | None, named: set[str]) -> list[Layout]:
    """The layouts that agree with what the user has said."""
    options = [it for it in LAYOUTS.values() if kind in (None, it.kind, it.name)]
    options = [it for it in options if layout in (None, it.name)]
    if not options:
        kinds = ", ".join(dict.fromkeys(option.kind for option in LAYOUTS.values()))
        raise InputError(
            f"{layout or kind!r} does not fit. Kinds are {kinds}. Layouts are {', '.join(LAYOUTS)}."
        )
    if not (able := [option for option in options if named <= option.fields.keys()]):
        nearest = min(options, key=lambda option: len(named - option.fields.keys()))
        raise InputError(
            f"columns names {', '.join(sorted(named - nearest.fields.keys()))}, but the names for "
            f"{nearest.name} are {', '.join(nearest.fields)}."
        )
    return able


def _chosen(able: list[Layout], found: Mapping[str, Assignment], survey: Survey) -> Choice:
    if layout := _first_fitting(able, survey):
        return layout, True, True
    hoped = {name: each.columns | each.guesses for name, each in found.items()}
    if layout := _first_fitting(able, Survey(survey.sheet, survey.name, hoped)):
        return layout, False, True
    budget = LAYOUTS["budget"]
    if budget in able and budget.complete(hoped["budget"]) and "month" in hoped["budget"]:
        return budget, False, "date" not in hoped["budget"] and not survey.timed

    def distance(layout: Layout) -> tuple[int, int]:
        columns = hoped[layout.name]
        usual = (*USUAL_LAYOUTS, layout.name).index(layout.name)
        belied = BELIED if layout.complete(columns) else 0
        return len(layout.missing(columns)) - len(columns) + belied, usual

    across = [layout for layout in able if layout.across and layout.shown(survey)]
    plain = [layout for layout in able if not layout.across]
    return min(across or plain or able, key=distance), False, False


def _first_fitting(able: list[Layout], survey: Survey) -> Layout | None:
    """One that must ask for the day of the export gives way to one that has all it needs."""
    fitting = None
    for layout in able:
        columns = survey.columns[layout.name]
        if not layout.complete(columns) or survey.has(layout.never) or not layout.shown(survey):
            continue
        if layout.unsettled_by and signs.has_unknown(survey, layout.name, layout.unsettled_by):
            continue
        if not layout.missing(columns):
            return layout
        fitting = fitting or layout
        if layout.lists_reservations:  # Its rows are single sales, so nothing later can fit.
            break
    return fitting


def _narrowed(able: list[Layout], survey: Survey, by_hand: Columns) -> Choice | None:
    """Of what the user's words leave, the one layout that stands out by its columns."""
    distances = {}
    for layout in able:
        columns = survey.columns[layout.name]
        slight = layout.across or layout.slight
        slight |= layout.name == "flight reservations" and not by_hand.get("booking_date")
        if len(able) == 1 or (layout.complete(columns) and (not slight or layout.shown(survey))):
            distances[layout.name] = len(layout.missing(columns)), -len(columns)
    nearest = [name for name in distances if distances[name] == min(distances.values())]
    return (LAYOUTS[nearest[0]], True, True) if len(nearest) == 1 else None


def _planned(layout: Layout, found: Assignment, sheet: Sheet, by_hand: Columns) -> Plan:
    settled = {**by_hand, **found.columns}
    open_ = doubts(layout, sheet, settled, found.guesses)
    # An identity can also account for a column that adds nothing, such as the nights of a stay.
    guesses = {n: header for n, header in found.guesses.items() if is_missed(layout, n, settled)}
    return Plan(layout, found.columns, frozenset(by_hand), guesses=guesses, doubts=open_)


def _asking(plan: Plan, sheet: Sheet, *, sure: bool) -> Plan:
    """The plan with one question. It has a guess only if accepting that leaves nothing open."""
    layout = plan.layout
    proposed = plan.columns | plan.guesses
    listed = ", ".join(sheet.headers[:MOST_HEADERS_LISTED])
    whole = layout.complete(proposed)
    lacking = " and ".join(layout.missing(proposed))
    if not sure:
        text = f"What is one row? The headers do not settle it. Found: {listed}."
        text += f" The best guess is {layout.row}." if plan.likely else ""
        text += "" if whole else f" As {layout.row}, it needs a column for {lacking}."
    elif not whole:
        text = f"One row is {layout.row}, so the file needs a column for {lacking}."
        text += f" Found: {listed}."
    else:
        text = f"One row is {layout.row}, but a column that was not recognised may matter."
    for name, header in plan.guesses.items():
        text += f' Is {header} ({sheet.examples(header)}) the column for "{title(name)}"?'
    for header, name in plan.doubts.items() if whole and plan.likely else ():
        text += f" What does {header} ({sheet.examples(header)}) hold? Map it, as {name} or"
        text += f" another field, or map {name} to none."
    guess: dict[str, object] = {}
    if whole and plan.likely and not plan.doubts:
        guess |= {} if sure else {"layout": layout.name}
        guess |= {"columns": plan.guesses} if plan.guesses else {}
    rows = {} if sure else {layout.name: layout.row} | {n: each.row for n, each in LAYOUTS.items()}
    question = InputError(text, "columns" if sure else "layout", rows, guess=guess)
    return replace(plan, question=question)
