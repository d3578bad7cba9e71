"""The fast ways of splitting and matching cells agree with the plain ones."""

import io
import re
from unittest import mock

import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from gmcop.exceptions import DataError
from gmcop.reading import cells, records
from gmcop.reading.grid import build_grid, pack_rows
from gmcop.reading.patterns import Shapes

CELLS = ["1.5", "-2", "7", "", " 3 ", "é", '"a,b"', '"a""b"', '""', '"a\nb"', ' "c,d"', '5"', "\t"]


def rows_of(blocks, sep):
    try:
        grid = build_grid(blocks, sep)
    except DataError as error:
        return str(error)
    return [
        (grid.lines[i], grid.widths[i], grid.row(i)) for i in range(len(grid)) if grid.filled[i]
    ]


@settings(max_examples=400)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=3), min_size=1, max_size=6),
    st.sampled_from(",; "),
    st.integers(1, 40),
)
def test_arrow_splits_as_the_csv_module_does(rows, sep, stretch):
    text = "".join(sep.join(row) + "\n" for row in rows)
    plain = pack_rows(records.Records(sep).split(io.StringIO(text).readlines()))
    with mock.patch.object(records, "_STRETCH_CHARACTERS", stretch):
        fast = rows_of(records.Records(sep).blocks([], io.StringIO(text), 2), sep)
    assert fast == rows_of(plain, sep)


@settings(max_examples=200)
@given(st.lists(st.text("00123.,-e:é", max_size=9), min_size=1, max_size=20), st.integers(0, 2))
def test_shapes_match_as_the_cells_do(texts, offset):
    shapes = Shapes(pa.array(["12"] * offset + texts, pa.large_string())[offset:])
    for pattern in (cells.POINT, cells.COMMA, cells.DATE, cells.MISSING_PATTERN, "0[0-9]+"):
        assert shapes.match(pattern).tolist() == [bool(re.fullmatch(pattern, t)) for t in texts]
