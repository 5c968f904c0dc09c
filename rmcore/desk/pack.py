"""The meeting pack: one HTML file that opens offline, and a workbook of its tables."""

import json
from dataclasses import dataclass
from pathlib import Path

import jinja2
import pandas as pd
import plotly.io
from plotly.offline import get_plotlyjs

from rmcore.desk import exports, overview
from rmcore.desk.runs import MarketStatus, statuses
from rmcore.figures.overview import stakes
from rmcore.figures.style import SERIES
from rmcore.figures.tables import cell
from rmcore.figures.words import count, day
from rmcore.store import decisions
from rmcore.store.pins import Pin, pins
from rmcore.store.workspace import Workspace, now

PACKS = "packs"  # For each day on which one was built, the newest decision in it.
# The columns of each table, with their labels and formats.
COLUMNS = {
    "Markets": {
        "dataset": ("Dataset", ""),
        "market": ("Market", ""),
        "verdict": ("Estimate", ""),
        "stake": ("At stake", ",.0f"),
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
class Pack:
    made: pd.Timestamp
    tables: dict[str, pd.DataFrame]
    pins: list[Pin]
    newest_decision: int

    @classmethod
    def of(cls, workspace: Workspace) -> "Pack":
        """From stored results. The samples are left out once there is other data."""
        shown = overview.ranked(_in_pack(workspace))
        made = pd.Timestamp(now())
        log = decisions.log(workspace)
        # A pack built again on the same day is the same pack, and keeps its decisions.
        packs = workspace.setting(PACKS, {})
        since = max((n for date, n in packs.items() if date < f"{made:%Y-%m-%d}"), default=0)
        left_out = {s.market.dataset.id for s in statuses(workspace)} - {
            s.market.dataset.id for s in shown
        }
        new = [entry for entry in log if entry.id > since and entry.dataset_id not in left_out]
        tables = {
            "Markets": overview.market_table(shown),
            "Alerts": overview.alert_table(shown),
            "Decisions": decisions.table(new),
        }
        return cls(made, tables, pins(workspace), log[-1].id if log else 0)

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
            tables={name: _cells(table, COLUMNS[name]) for name, table in self.tables.items()},
            columns={name: columns.values() for name, columns in COLUMNS.items()},
            stakes=json.loads(stakes(alerts).to_json()) if alerts["stake"].any() else None,
            pinned=[(pin, day(pin.made), json.loads(pin.figure)) for pin in self.pins],
            template=template,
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
        return exports.to_excel(sheets)

    def issue(self, workspace: Workspace) -> None:
        """Another day's pack lists only the decisions made after this one."""
        workspace.set(
            PACKS, workspace.setting(PACKS, {}) | {f"{self.made:%Y-%m-%d}": self.newest_decision}
        )


def due_for_pack(workspace: Workspace) -> list[MarketStatus]:
    return [status for status in _in_pack(workspace) if status.due]


def _in_pack(workspace: Workspace) -> list[MarketStatus]:
    every = statuses(workspace)
    return [status for status in every if not status.market.dataset.simulated] or every


def _cells(
    table: pd.DataFrame, columns: dict[str, tuple[str, str]]
) -> list[list[tuple[str, bool]]]:
    """Each cell's text, and whether it is a number."""
    rows = table.to_dict("records")
    return [
        [(cell(row[key], form), bool(form)) for key, (_, form) in columns.items()] for row in rows
    ]
