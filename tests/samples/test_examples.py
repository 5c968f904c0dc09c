from pathlib import Path

from rmcore import fit_elasticity, read
from rmcore.desk.needs import NEEDS
from rmcore.reading.layouts.catalogue import LAYOUTS
from rmcore.samples import examples
from rmcore.tables.snapshots import on_sale

DATA = Path(__file__).parents[2] / "data"


def test_every_layout_has_an_example_that_reads_without_a_question():
    readings = {path.name: read(path) for path in DATA.iterdir()}
    assert readings.keys() == examples.EXAMPLES.keys() == examples.tables().keys()
    assert {reading.layout for reading in readings.values()} == LAYOUTS.keys()
    assert all(reading.left_out.empty for reading in readings.values())
    assert {file for _, *files in NEEDS.values() for file in files} <= examples.EXAMPLES.keys()
    assert sum(path.stat().st_size for path in DATA.iterdir()) < 3_000_000


def test_the_snapshots_give_a_trusted_estimate_and_have_departures_on_sale():
    snapshots = read(DATA / "snapshots.csv").frame
    assert fit_elasticity(snapshots).suspicious == []
    assert len(on_sale(snapshots)) == 59
