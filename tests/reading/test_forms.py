"""Every form of every layout gives the same table as the clean file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rmcore import InputError, read
from support.forms import CHOICES, Form, layouts

TABLES = layouts()


def read_back(path, form):
    try:
        return read(path)
    except InputError as error:
        # Only where "1.200" is the sole evidence in a file with commas between its cells.
        assert error.keyword == "decimal", form
        return read(path, decimal=form.marks[0])


def assert_same(reading, clean, form):
    assert reading.layout == clean.layout, form
    pd.testing.assert_frame_equal(reading.frame, clean.frame, obj=str(form))


@pytest.mark.parametrize("layout", TABLES)
def test_each_form_alone(layout, tmp_path):
    clean = read(Form().write(TABLES[layout], tmp_path))
    assert clean.layout == layout.removesuffix(" by date")
    assert clean.left_out.empty
    seen = {Form().write(TABLES[layout], tmp_path).read_bytes()}
    for name, options in CHOICES.items():
        for form in (Form(**{name: option}) for option in options):
            path = form.write(TABLES[layout], tmp_path)
            if (content := path.read_bytes()) not in seen:
                seen.add(content)
                assert_same(read_back(path, form), clean, form)


@pytest.mark.parametrize("seed", range(1, 4))
def test_random_tables_in_random_forms(seed, tmp_path):
    rng = np.random.default_rng(seed)
    for frame in layouts(seed).values():
        form = Form.random(rng)
        reading = read_back(form.write(frame, tmp_path), form)
        assert_same(reading, read(Form().write(frame, tmp_path)), form)


@pytest.mark.parametrize(
    "layout", ["snapshots", "fares", "events", "choices", "legs", "itineraries"]
)
def test_the_clean_file_gives_what_was_written(layout, tmp_path):
    expected = TABLES[layout]
    if layout == "snapshots":
        expected = expected.assign(departure_time=np.repeat([7.25, 11.25, 15.25, 19.25], 4))
    frame = read(Form().write(TABLES[layout], tmp_path)).frame
    pd.testing.assert_frame_equal(frame, expected, check_dtype=False, check_like=True)


@pytest.mark.parametrize("layout", TABLES)
def test_an_old_excel_workbook(layout, tmp_path):
    """layouts.xls holds `layouts()`, a sheet each, as written by xlwt 1.3."""
    reading = read(Path(__file__).with_name("layouts.xls"), sheet=layout, market="export")
    assert_same(reading, read(Form().write(TABLES[layout], tmp_path)), "xls")


def test_damage_is_an_input_error_and_never_a_crash(tmp_path):
    rng = np.random.default_rng(0)
    outcomes = set()
    for frame in [*TABLES.values()] * 3:
        path = Form.random(rng).write(frame, tmp_path)
        data = bytearray(path.read_bytes())
        for place in rng.integers(len(data), size=4):
            data[place] = rng.choice(list(b'",;\n-0e.\xff'))
        path.write_bytes(data[: rng.integers(len(data) // 2, 2 * len(data))])
        try:
            outcomes.add(len(read(path).frame) > 0)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
