import io

import pytest

from gmcop import read_table


@pytest.fixture
def read():
    """Read a table from text or bytes."""

    def from_content(content, **options):
        stream = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
        return read_table(stream, **options)

    return from_content


@pytest.fixture
def write(tmp_path):
    """Write a file, and return its path."""

    def to_file(text, name="table.csv"):
        (path := tmp_path / name).write_text(text, encoding="utf-8")
        return path

    return to_file
