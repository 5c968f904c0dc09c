"""Decide how a sheet is read: as the user says, as a known export, as it proves to be, or ask."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from rmcore.errors import InputError
from rmcore.reading import guesses, known_exports
from rmcore.reading.evidence import Evidence
from rmcore.reading.forms.sheet import Sheet
from rmcore.reading.headers import OFFERED_PRICE, spelled
from rmcore.reading.known_exports import KnownExport
from rmcore.reading.layouts.catalogue import LAYOUTS, Layout, title
from rmcore.reading.mapping import columns_for, header_named
from rmcore.reading.options import Options

MOST_HEADERS_LISTED = 40
MIN_COLUMNS_NEAR = 3  # With fewer mapped, the headers say less of the layout than the cells do.
BOOKINGS_OR_POLICY = {"booking matrix": "bookings", "policy matrix": "the lowest open class"}
USUAL_LAYOUTS = ("hotel reservations", "flight reservations", "snapshots", "rate shop")


@dataclass(frozen=True)
class Plan:
    layout: Layout
    columns: dict[str, str]  # Our names, to the file's.
    named: frozenset[str] = frozenset()  # The fields that the user or a known export settled.
    export: KnownExport | None = None
    guesses: dict[str, str] = field(default_factory=dict)  # Further columns, to be confirmed.
    question: InputError | None = None  # To be answered before the sheet is read.

    @property
    def missing(self) -> list[str]:
        lacking = (need for need in self.layout.needed if self.columns.keys().isdisjoint(need))
        missing = list(dict.fromkeys(need[0] for need in lacking))
        if self.layout.name == "rate shop" and "days_before" in self.columns:
            return [name for name in missing if name != "departure_date"]  # It can be counted.
        return missing

    @property
    def complete(self) -> bool:
        """The layout itself asks for the day of an export that does not state it."""
        return not set(self.missing) - {"days_before"}


def recognise(
    sheet: Sheet,
    name: str,
    options: Options,
    chosen: Mapping[str, str | None],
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
        plan = Plan(layout, columns_for(layout, sheet, settled), frozenset(settled), export)
        return plan if plan.complete else _asking(plan, sheet, sure=True)
    columns = {layout.name: columns_for(layout, sheet, by_hand) for layout in LAYOUTS.values()}
    plans = [Plan(layout, columns[layout.name], frozenset(by_hand)) for layout in able]
    evidence = Evidence(sheet, columns, name)
    plan, sure = _best(plans, evidence, told=bool(kind or by_hand))
    sure = sure or stated
    declared = spelled(plan.columns.get("price", ""), OFFERED_PRICE)
    if plan.layout.kind == "offers" and not (stated or beside_bookings or declared):
        return _asking_about_feed(plan, sheet) if sure else _asking(plan, sheet, sure=False)
    if not (sure and plan.complete):
        return _asking(plan, sheet, sure=sure)
    unsaid = not (kind or options.layout) and options.cumulative is None
    if plan.layout.name == "booking matrix" and unsaid and evidence.could_be_policy():
        text = "Does this matrix hold bookings, or the lowest open class?"
        return replace(plan, question=InputError(text, "layout", BOOKINGS_OR_POLICY))
    plan = replace(plan, guesses=guesses.doubts(plan.layout, sheet, plan.columns, set(by_hand)))
    # Whoever has mapped columns has seen the rest. The doubts are then only noted.
    return _asking(plan, sheet, sure=True) if plan.guesses and not by_hand else plan


def _able(kind: str | None, layout: str | None, named: set[str]) -> list[Layout]:
    """The layouts that agree with what the user has said."""
    options = [
        option
        for option in LAYOUTS.values()
        if kind in (None, option.kind, option.name) and layout in (None, option.name)
    ]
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


def _best(plans: list[Plan], evidence: Evidence, *, told: bool) -> tuple[Plan, bool]:
    """The likeliest plan, and whether its layout is sure."""
    proven = []
    for plan in plans:
        if evidence.proves(plan.layout.name):
            if not plan.missing:
                return plan, True
            proven.append(plan)
    if whole := [plan for plan in proven if plan.complete]:
        return whole[0], True
    possible = [plan for plan in plans if plan.complete and _has_cells(plan, evidence)]
    if told and (possible or len(plans) == 1) and not proven:
        # The user has narrowed the choice. Of what remains, one layout must stand out.
        ranked = sorted(possible or plans, key=_distance)
        if len(ranked) == 1 or _distance(ranked[0]) < _distance(ranked[1]):
            return ranked[0], True
    near = [plan for plan in proven if len(plan.columns) > len(plan.missing)]
    if near:
        return min(near, key=_distance), True
    usual = [plan for plan in plans if plan.layout.name in USUAL_LAYOUTS]
    by_cells = guesses.layout_of(evidence.sheet)
    nearest = min(
        [plan for plan in plans if _has_cells(plan, evidence)] or plans,
        key=lambda plan: (
            len(plan.missing) - len(plan.columns),
            plan.layout != by_cells,
            plan not in usual,
        ),
    )
    if len(nearest.columns) >= MIN_COLUMNS_NEAR:
        return nearest, False
    return next((plan for plan in plans if plan.layout == by_cells), nearest), False


def _has_cells(plan: Plan, evidence: Evidence) -> bool:
    """Layouts that need few columns by name are nothing without the ones that hold their cells."""
    if plan.layout.across or plan.layout.name in ("rate grid", "budget", "flight reservations"):
        return evidence.proves(plan.layout.name) or "booking_date" in plan.named
    return plan.layout.kind != "offers" or evidence.proves("offers")


def _distance(plan: Plan) -> tuple[int, int]:
    return len(plan.missing), -len(plan.columns)


def _asking(plan: Plan, sheet: Sheet, *, sure: bool) -> Plan:
    """The plan with one question, which holds all that is open and the best guess at it."""
    layout = plan.layout
    needed = {} if sure and plan.complete else guesses.for_needs(layout, sheet, plan.columns)
    guessed = needed | guesses.doubts(layout, sheet, plan.columns | needed, set(plan.named))
    listed = ", ".join(sheet.headers[:MOST_HEADERS_LISTED])
    if not sure:
        text = f"What is one row? The headers do not settle it. Found: {listed}."
        text += f" The best guess is {layout.row}."
        if not plan.complete:
            text += f" That needs a column for {' and '.join(plan.missing)}."
    elif not plan.complete:
        lacking = " and ".join(plan.missing)
        text = f"One row is {layout.row}, so the file needs a column for {lacking}."
        text += f" Found: {listed}."
    else:
        text = f"One row is {layout.row}, but a column that was not recognised may matter."
    for name, header in guessed.items():
        text += f' Is {header} ({sheet.examples(header)}) the column for "{title(name)}"?'
    guess: dict[str, object] = {} if sure else {"layout": layout.name}
    guess |= {"columns": guessed} if guessed else {}
    rows = {} if sure else {layout.name: layout.row} | {n: each.row for n, each in LAYOUTS.items()}
    if sure and plan.complete:
        text += " To go without a column, map its field to none."
    question = InputError(text, "columns" if sure else "layout", rows, guess=guess)
    return replace(plan, guesses=guessed, question=question)


def _asking_about_feed(plan: Plan, sheet: Sheet) -> Plan:
    text = (
        "No column counts rooms or seats. As a table of bookings, the file needs a column for "
        f"bookings. Found: {', '.join(sheet.headers[:MOST_HEADERS_LISTED])}. What is one row?"
    )
    names = ("offers", "snapshots", "flight reservations")
    return replace(plan, question=InputError(text, "layout", {n: LAYOUTS[n].row for n in names}))
