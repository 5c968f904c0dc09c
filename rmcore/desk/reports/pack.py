"""The meeting pack: one HTML file that opens offline, and a workbook of its tables."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import jinja2
import pandas as pd
import plotly.io
from plotly.offline import get_plotlyjs

from rmcore.desk import overview
from rmcore.desk.reports import exports
from rmcore.desk.reports.pack_books import Chapter, Section
from rmcore.desk.runs import MarketStatus, own_first, statuses
from rmcore.errors import InputError
from rmcore.figures.overview import stakes
from rmcore.figures.style import SERIES
from rmcore.figures.tables import cell
from rmcore.figures.words import count, day
from rmcore.store import decisions
from rmcore.store.datasets import Dataset
from rmcore.store.decisions import LogEntry
from rmcore.store.market import Market, latest_day
from rmcore.store.pins import Pin, pins
from rmcore.store.workspace import Workspace, now

MOST_ROWS = 50  # Of a ranked table, on paper. The workbook has them all.
PACKS = "packs"  # For each day on which one was built, the newest decision in it.
DATA_DAYS = "data days in packs"
# The columns of each table, with their labels and formats.
COLUMNS = {
    "Markets": {
        "dataset": ("Dataset", ""),
        "market": ("Market", ""),
        "verdict": ("Estimate", ""),
        "stake": ("At stake", ",.0f"),
        "currency": ("In", ""),
        "elasticity": ("Elasticity", ".2f"),
        "on_hand": ("On hand", ",.0f"),
        "pace": ("Pace", "+.1%"),
        "load_factor": ("Forecast load", ".0%"),
        "decisions": ("Decisions in force", ",.0f"),
        "data_to": ("Data to", ""),
    },
    "Alerts": {
        "dataset": ("Dataset", ""),
        "market": ("Market", ""),
        "label": ("Alert", ""),
        "reason": ("Why", ""),
        "stake": ("At stake", ",.0f"),
        "currency": ("In", ""),
    },
    "Decisions": {
        "number": ("No.", ",.0f"),
        "made": ("When (UTC)", ""),
        "who": ("Who", ""),
        "market": ("Market", ""),
        "what": ("What", ""),
        "why": ("Why", ""),
        "in_force": ("In force", ""),
    },
}


@dataclass(frozen=True)
class Scope:
    """What a pack is limited to. Unlimited, it leaves the samples out once there is other data."""

    dataset: str | None = None
    markets: tuple[str, ...] = ()  # Of that dataset, or none for all.

    def statuses(self, workspace: Workspace) -> list[MarketStatus]:
        every = statuses(workspace)
        if self.dataset is None:
            if self.markets:
                raise InputError("Name the dataset that those markets are in.")
            return own_first(every)
        own = {s.market.name: s for s in every if s.market.dataset.name == self.dataset}
        if not own:
            raise InputError(f"There is no dataset with bookings that is called {self.dataset}.")
        if unknown := [name for name in self.markets if name not in own]:
            raise InputError(f"{self.dataset} has no market that is called {unknown[0]}.")
        return [own[name] for name in self.markets or own]

    def has_pin(self, pin: Pin, ids: set[int]) -> bool:
        """`ids` are those of the datasets in the pack."""
        here = self.dataset is None or pin.dataset in ids
        return here and (not self.markets or pin.query.get("market") in self.markets)

    def has_entry(self, entry: LogEntry) -> bool:
        concerned = [entry.market] if entry.market else entry.decision.labels
        return not (self.markets and concerned) or not set(self.markets).isdisjoint(concerned)

    def setting(self, name: str) -> str:
        """Each scope has its own series of packs, so that one takes nothing from another."""
        return name if self == Scope() else f"{name} {self.dataset} {sorted(self.markets)}"


ALL = Scope()


@dataclass(frozen=True)
class Pack:
    workspace: Workspace
    scope: Scope
    made: pd.Timestamp
    tables: dict[str, pd.DataFrame]
    pins: list[Pin]
    newest_decision: int
    # Each dataset's dated markets, and the day of the data in its last pack.
    datasets: list[tuple[list[Market], pd.Timestamp | None]]

    @classmethod
    def of(cls, workspace: Workspace, scope: Scope = ALL) -> "Pack":
        """From stored results."""
        shown = overview.ranked(scope.statuses(workspace))
        made = pd.Timestamp(now())
        log = decisions.log(workspace)
        # A pack built again on the same day is the same pack, and keeps its decisions.
        packs = workspace.setting(scope.setting(PACKS), {})
        since = max((n for date, n in packs.items() if date < f"{made:%Y-%m-%d}"), default=0)
        ids = {status.market.dataset.id for status in shown}
        new = [e for e in log if e.id > since and e.dataset_id in ids and scope.has_entry(e)]
        tables = {
            "Markets": overview.market_table(shown),
            "Alerts": overview.alert_table(shown),
            "Decisions": decisions.table(new),
        }
        dated = [
            (own, last_data_day(workspace, own[0].dataset, before=latest_day(own)))
            for own in _addable([status.market for status in shown if status.market.today])
        ]
        pinned = [pin for pin in pins(workspace) if scope.has_pin(pin, ids)]
        return cls(workspace, scope, made, tables, pinned, log[-1].id if log else 0, dated)

    def same_as(self, other: "Pack") -> bool:
        """Whether both hold the same, whenever they were made."""
        return (
            self.scope == other.scope
            and self.pins == other.pins
            and self.newest_decision == other.newest_decision
            and self.datasets == other.datasets
            and all(table.equals(other.tables[name]) for name, table in self.tables.items())
        )

    @cached_property
    def chapters(self) -> list[Chapter]:
        """What it opens with. They take a forecast of every market."""
        whole = not self.scope.markets
        return [Chapter.of(self.workspace, own, since, whole=whole) for own, since in self.datasets]

    @property
    def books(self) -> list[Section]:
        return [part for chapter in self.chapters for part in chapter.sections]

    @property
    def summary(self) -> str:
        nouns = "market", "alert", "new decision"
        counts = [count(len(t), noun) for t, noun in zip(self.tables.values(), nouns, strict=True)]
        return f"{', '.join(counts)} and {count(len(self.pins), 'pinned chart')}"

    def html(self) -> bytes:
        markets, alerts = self.tables["Markets"], self.tables["Alerts"]
        latest = markets["data_to"].max()
        template = plotly.io.templates["plotly_white"].to_plotly_json()
        template["layout"] |= {"colorway": SERIES, "font": {"family": "system-ui, sans-serif"}}
        loader = jinja2.FileSystemLoader(Path(__file__).parent)
        page = jinja2.Environment(loader=loader, autoescape=True).get_template("pack.html")
        return page.render(
            pack=self,
            made=day(self.made),
            data_to=None if pd.isna(latest) else day(latest),
            simulated=markets["simulated"].any(),
            out_of_date=int(markets["due"].sum()),
            tables={
                name: _cells(rows[:MOST_ROWS], COLUMNS[name]) for name, rows in self.tables.items()
            },
            more={name: max(len(rows) - MOST_ROWS, 0) for name, rows in self.tables.items()},
            columns={name: columns.values() for name, columns in COLUMNS.items()},
            stakes=json.loads(stakes(alerts).to_json()) if alerts["stake"].any() else None,
            pinned=[(pin, day(pin.made), json.loads(pin.figure)) for pin in self.pins],
            template=template,
            books=[(part, _cells(part.table, part.headings)) for part in self.books],
            plotly=get_plotlyjs(),
        ).encode()

    def workbook(self) -> bytes:
        sheets = {
            name: table[list(COLUMNS[name])].rename(
                columns=lambda key, name=name: COLUMNS[name][key][0]
            )
            for name, table in self.tables.items()
        }
        sheets["Markets"]["Simulated"] = self.tables["Markets"]["simulated"]
        pinned = [(pin.title, pin.context, pin.comment, pin.who) for pin in self.pins]
        sheets["Pinned"] = pd.DataFrame(pinned, columns=["Chart", "View", "Comment", "Who"])
        forms = {name: [form for _, form in columns.values()] for name, columns in COLUMNS.items()}
        books = {}
        for part in self.books:
            labels, forms[part.title] = map(list, zip(*part.headings.values(), strict=True))
            books[part.title] = part.table[list(part.headings)].set_axis(labels, axis="columns")
        return exports.to_excel(books | sheets, forms)

    def issue(self, workspace: Workspace) -> None:
        """Another day's pack lists only the decisions made after this one."""
        packs = self.scope.setting(PACKS)
        today = {f"{self.made:%Y-%m-%d}": self.newest_decision}
        workspace.set(packs, workspace.setting(packs, {}) | today)
        for own, _ in self.datasets:
            name = f"{DATA_DAYS} {own[0].dataset.id}"
            latest = f"{latest_day(own):%Y-%m-%d}"
            workspace.set(name, sorted({*workspace.setting(name, []), latest}))


def last_data_day(
    workspace: Workspace, dataset: Dataset, before: pd.Timestamp
) -> pd.Timestamp | None:
    """The day that the dataset ran to in the last pack that had earlier data."""
    days = map(pd.Timestamp, workspace.setting(f"{DATA_DAYS} {dataset.id}", []))
    return max((day for day in days if day < before), default=None)


def _addable(markets: list[Market]) -> list[list[Market]]:
    """Those of one dataset and one currency."""
    groups: dict[tuple[int, str], list[Market]] = {}
    for market in markets:
        groups.setdefault((market.dataset.id, market.currency), []).append(market)
    return list(groups.values())


def due_for_pack(workspace: Workspace, scope: Scope = ALL) -> list[MarketStatus]:
    return [status for status in scope.statuses(workspace) if status.due]


def _cells(
    table: pd.DataFrame, columns: dict[str, tuple[str, str]]
) -> list[list[tuple[str, bool]]]:
    """Each cell's text, and whether it is a number."""
    rows = table.to_dict("records")
    return [
        [(cell(row[key], form), bool(form)) for key, (_, form) in columns.items()] for row in rows
    ]
