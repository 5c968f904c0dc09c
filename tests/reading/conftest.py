import textwrap

import pytest

from rmcore import read


@pytest.fixture
def parse(tmp_path):
    """Read a file with this text, or these bytes."""

    def run(text, name="export.csv", **keywords):
        content = textwrap.dedent(text).lstrip("\n").encode() if isinstance(text, str) else text
        (tmp_path / name).write_bytes(content)
        return read(tmp_path / name, **keywords)

    return run
