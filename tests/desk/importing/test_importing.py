import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from rmcore import InputError, read
from rmcore.cli import app
from rmcore.desk import importing
from rmcore.desk.importing import Upload
from rmcore.desk.reports import exports
from rmcore.store import datasets
from rmcore.store.market import markets
from support.desk import add
from support.forms import Form, layouts

OTB = "Stay date,Snapshot date,Rooms OTB,Revenue\n"
SALES = "date,class,1,0\n2024-03-04,1,3,0\n2024-03-04,2,2,0\n"


@pytest.mark.parametrize("layout", [name for name in layouts() if name != "policy matrix"])
def test_the_same_file_twice_changes_nothing(workspace, tmp_path, layout):
    upload = Upload("export.csv", Form().write(layouts()[layout], tmp_path).read_bytes())
    assert add(workspace, upload) == add(workspace, upload)
    stored = "".join(pd.read_parquet(path).to_csv() for path in workspace.files.iterdir())
    assert "Gäst" not in stored


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 0, 2, 1], [0, 1, 2, 3, 1]])
def test_daily_totals_add_up_to_the_same_as_one_file(workspace, order):
    totals = np.random.default_rng(0).integers(20, 40, (4, 3))
    days = [
        "".join(
            f"2024-03-2{n},2024-03-1{2 * d},{rooms},{90 * rooms}\n" for n, rooms in enumerate(row)
        )
        for d, row in enumerate(totals)
    ]
    (whole,) = add(workspace, ("otb.csv", OTB + "".join(days)), name="Whole")
    for day in order:
        (market,) = add(workspace, (f"otb-2024-03-1{2 * day}.csv", OTB + days[day]))
    pd.testing.assert_frame_equal(
        *(each.snapshots.drop(columns="market") for each in (market, whole)), check_like=True
    )
    assert market.dataset.hotel


def test_overlapping_rows_are_replaced_and_the_rest_stays(workspace):
    header = "route,flight,dbd,pickup\n"
    first, _ = add(workspace, ("a.csv", f"{header}A,1,2,5\nA,1,1,6\nB,1,0,9"))
    datasets.set_capacity(workspace, first.dataset, ["A"], 50)
    a, b = add(workspace, ("b.csv", f"{header}A,1,1,7\nA,1,0,8"))
    assert a.snapshots[["bookings", "capacity"]].to_numpy().tolist() == [[5, 50], [7, 50], [8, 50]]
    assert b.snapshots["bookings"].tolist() == [9]
    add(workspace, ("f.csv", "class,fare\nY,100\nM,80"))
    a, _ = add(workspace, ("f.csv", "class,fare\nY,110\nQ,60"))
    assert a.table("fares")["fare"].tolist() == [110, 80, 60]


def test_a_later_list_does_not_empty_the_nights_that_it_sees_in_part(workspace):
    stays = [f"2024-03-{day},3,5\n" for day in range(10, 25)]
    header = "arrival,nights,lead time\n"
    add(workspace, ("today.csv", header + "".join(stays)))
    (market,) = add(workspace, ("tomorrow.csv", header + "".join(stays[5:])))
    assert market.snapshots.groupby("departure_date")["bookings"].sum()["2024-03-15"] == 3


def test_a_files_name_never_starts_a_second_market(workspace):
    add(workspace, ("Seaside.csv", SALES))
    assert [market.name for market in add(workspace, ("Alpine.csv", SALES))] == ["Seaside"]
    named = Upload("Alpine.csv", SALES.encode(), answers={"market": "Alpine"})
    assert [market.name for market in add(workspace, named)] == ["Seaside", "Alpine"]


def test_another_hotels_export_under_the_same_name_is_refused(workspace):
    def export(rooms):
        return "export.csv", OTB + "".join(
            f"2024-03-{night:02d},2024-03-01,{rooms + night},0\n" for night in range(1, 31)
        )

    before = add(workspace, export(80))
    with pytest.raises(InputError, match="another hotel or route"):
        add(workspace, export(20))
    assert markets(workspace) == before


def test_changes_without_references_are_told_by_their_cells(workspace, tmp_path):
    header = "hotel,arrival,nights,booking date,cancellation date\n"
    stays = [f"Inn,2024-04-{10 + n % 5},1,2024-03-{10 + n % 7},\n" for n in range(70)]
    changes = "Inn,2024-04-10,1,2024-03-10,2024-03-17\nInn,2024-04-11,1,2024-03-17,\n"

    def on_hand(*lines):
        (market,) = add(workspace, ("list.csv", header + "".join(lines)))
        return (market.snapshots["bookings"] - market.snapshots["cancellations"]).sum()

    assert on_hand(*stays) == 70
    assert on_hand(changes) == on_hand(changes) == on_hand(*stays[1:], changes) == 70
    assert on_hand("Inn,2024-04-12,1,2024-03-18,\n") == 71
    moved = "Inn,2024-04-13,2,2024-03-11,\nInn,2024-04-13,1,2024-03-19,\n"
    (path := tmp_path / "list.csv").write_text(header + moved)
    command = ["import", str(path), "--dataset", "Mine"]
    assert "would count twice. Pass --overwrite" in CliRunner().invoke(app, command).stderr
    assert CliRunner().invoke(app, [*command, "--overwrite", "--dry-run"]).exit_code == 1
    assert markets(workspace)[0].today.day == 18
    assert CliRunner().invoke(app, [*command, "--overwrite"]).exit_code == 0


def test_a_small_loss_is_saved_and_told(workspace):
    def told(name, text):
        notes, attempts = [], importing.examine(workspace, [Upload("Inn.csv", text.encode())])
        importing.store(workspace, name, attempts, tell=notes.append)
        return [note.split(" of the")[0] for note in notes]

    # An earlier total only splits the opening balance. A restated one changes it.
    totals = (f"{OTB}2024-03-20,2024-03-{day},{n},0" for day, n in ((15, 30), (13, 25), (15, 29)))
    assert [told("Totals", text) for text in totals] == [[], [], ["Inn.csv removes 1"]]


@pytest.mark.parametrize(
    "bad",
    ["class,fare\nY,lots", "date,dbd,pickup\n2024-03-04,0,1"],
    ids=["unreadable", "unfitting"],
)
def test_a_failed_import_leaves_the_dataset_as_it_was(workspace, bad):
    before = add(workspace, ("a.csv", SALES))
    with pytest.raises(InputError):
        add(workspace, ("fares.csv", "class,fare\n1,100"), ("a (1).csv", bad))
    assert markets(workspace) == before


def test_a_policy_applies_to_bookings_that_come_with_it_or_are_stored(workspace):
    (market,) = add(workspace, ("p.csv", "date,1,0\n2024-03-04,2,1"), ("a.csv", SALES))
    assert market.snapshots["open"].tolist() == [1, 1, 1, 0]
    (market,) = add(workspace, ("policy.csv", "date,1,0\n2024-03-04,2,0"))
    assert market.snapshots["open"].tolist() == [1, 0, 1, 0]
    with pytest.raises(InputError, match="goes with bookings"):
        add(workspace, ("policy.csv", "date,1,0\n2024-03-04,2,0"), name="Other")


def test_a_corrected_mapping_is_remembered_for_the_same_headers(workspace):
    text = "Vol,dbd,pickup,price,Offered at\n{},0,1,5,90"
    add(
        workspace,
        Upload("a.csv", text.format("A").encode(), {"flight": "Vol", "price": "Offered at"}),
    )
    (market,) = add(workspace, ("a.csv", text.format("B")))
    assert market.snapshots[["flight", "price"]].to_numpy().tolist() == [["A", 90], ["B", 90]]


def test_renaming(workspace):
    (market,), _ = add(workspace, ("a.csv", SALES)), add(workspace, ("a.csv", SALES), name="Other")
    with pytest.raises(InputError, match="already a dataset called Other"):
        datasets.update(workspace, market.dataset, name="Other", hotel=False)
    datasets.update(workspace, market.dataset, name=" Ours ", hotel=True)
    assert {(d.name, d.hotel) for d in datasets.datasets(workspace)} == {
        ("Ours", True),
        ("Other", False),
    }


def test_the_command_reports_asks_and_saves(workspace, tmp_path):
    (path := tmp_path / "otb.csv").write_text(f"{OTB}04/03/2024,01/03/2024,5,450\nTotal,,5,450")
    command = ["import", str(path), "--dataset", "Mine"]
    for failing, message in (([], "--no-dayfirst"), (["absent.csv"], "cannot be opened")):
        result = CliRunner().invoke(app, command + failing)
        assert (result.exit_code, markets(workspace)) == (1, [])
        assert message in result.stderr
    result = CliRunner().invoke(app, [*command, "--dayfirst", "--column", "revenue="])
    assert result.exit_code == 0
    for line in ("Read as snapshots: 1 rows", "on_hand=Rooms OTB", "line 3: Total", "forecast"):
        assert line in result.stdout
    (market,) = markets(workspace)
    assert (market.snapshots["days_before"].tolist(), "revenue" in market.has) == ([3], False)


def test_a_formula_stays_text_from_import_to_export(workspace, tmp_path):
    (market,) = add(workspace, ("events.csv", "date,name\n2024-03-04,=1+1"))
    assert b",'=1+1" in exports.to_csv(market.table("events"))
    (tmp_path / "out.xlsx").write_bytes(exports.to_excel({"Events": market.table("events")}))
    assert read(tmp_path / "out.xlsx").frame["name"].tolist() == ["=1+1"]
