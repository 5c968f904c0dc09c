import io
import zipfile

import pandas as pd
import plotly.graph_objects as go
import pytest
from typer.testing import CliRunner

from rmcore.cli import app
from rmcore.desk.reports import exports, pack
from rmcore.desk.reports.pack import Pack
from rmcore.store import datasets, decisions, pins
from support.desk import decide, small, stock

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "{=1+1}", "http://127.0.0.1/x"]


def sheets(content):
    return pd.read_excel(io.BytesIO(content), sheet_name=None, engine="calamine")


def test_text_stays_text_in_exports():
    frame = pd.DataFrame({"=name": FORMULAS, "change": -1.5})
    written = pd.read_csv(io.BytesIO(exports.to_csv(frame)))
    assert list(written) == ["'=name", "change"] and (written["change"] == -1.5).all()
    assert written["'=name"][:4].tolist() == [f"'{text}" for text in FORMULAS[:4]]
    workbook = exports.to_excel({"a/b": frame, "a:b": frame})
    assert [table["=name"].tolist() for table in sheets(workbook).values()] == [FORMULAS] * 2
    xml = zipfile.ZipFile(io.BytesIO(workbook)).read("xl/worksheets/sheet1.xml")
    assert b"<f" not in xml and b"hyperlink" not in xml


def test_the_command_runs_what_is_due_and_lists_each_decision_once(
    workspace, tmp_path, monkeypatch
):
    stock(workspace, small("=1+1"), small("<b>B</b>", 1))
    decide(workspace, "=1+1", "suspect")
    out = tmp_path / "review.html"
    assert CliRunner().invoke(app, ["pack", "--out", str(out)]).exit_code == 0
    html, tables = out.read_text("utf-8"), sheets(out.with_suffix(".xlsx").read_bytes())
    assert "Data to 1 Jun 2026" in html and "Flag the estimate as suspicious" in html
    assert "&lt;b&gt;B&lt;/b&gt;" in html and "<b>B</b>" not in html
    verdicts = tables["Markets"].set_index("Market")["Estimate"].to_dict()
    assert verdicts == {"=1+1": "Assumed", "<b>B</b>": "Trusted"}
    assert tables["Markets"]["At stake"].sum() == pytest.approx(tables["Alerts"]["At stake"].sum())
    decide(workspace, "=1+1", "trust")
    assert len(Pack.of(workspace).tables["Decisions"]) == 2  # Today's pack, built again.
    monkeypatch.setattr(pack, "now", lambda: "2999-01-01T00:00:00+00:00")
    assert Pack.of(workspace).tables["Decisions"]["what"].tolist() == ["Clear the suspicious flag"]


def test_a_pack_that_cannot_be_written_does_not_count(workspace, tmp_path):
    stock(workspace, small("A"))
    decide(workspace, "A", "suspect")
    result = CliRunner().invoke(app, ["pack", "--out", str(tmp_path / "missing" / "review.html")])
    assert result.exit_code == 1 and "cannot be written" in result.output
    assert workspace.setting(pack.PACKS) is None


def test_a_deleted_dataset_leaves_nothing_in_the_pack(workspace):
    for name in "Kept", "Doomed":
        stock(workspace, small(name, history=30), name=name)
        decide(workspace, name, "suspect")
        view = {"who": "", "context": "", "comment": "", "page": "sales"}
        pins.add(workspace, go.Figure(), name, query={"dataset": name}, **view)
    datasets.update(workspace, datasets.find(workspace, "Doomed"), name="Renamed", hotel=False)
    datasets.delete(workspace, datasets.find(workspace, "Renamed"))
    built = Pack.of(workspace)
    assert built.tables["Decisions"]["market"].tolist() == ["Kept"]
    assert [pin.title for pin in built.pins] == ["Kept"]
    assert [entry.in_force for entry in decisions.log(workspace, deleted=True)] == [True, False]


def test_an_empty_workspace_gives_an_empty_pack(workspace):
    assert b"No market is loaded" in Pack.of(workspace).html()
