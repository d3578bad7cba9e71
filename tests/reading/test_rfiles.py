"""R files that hold more than a plain table."""

import lzma
import shutil
import struct
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from gmcop import limits, read_table
from gmcop.exceptions import DataError
from gmcop.reading import rformat
from gmcop.reading.options import Notes, Options
from gmcop.reading.rfiles import read_r
from gmcop.reading.source import Source, open_source

FIXTURES = Path(__file__).parent / "fixtures"


def raw_columns(path):
    table = read_r(open_source(path)[0], Options(), Notes())
    return {column.name: column for column in table.columns}


@pytest.mark.parametrize("name", ["models.rda", "models-ascii.rda"])
def test_a_table_is_read_from_behind_models_code_and_many_objects(name):
    pd.testing.assert_frame_equal(read_table(FIXTURES / name), read_table(FIXTURES / "gauges.rds"))
    remarks = raw_columns(FIXTURES / name)["remark"].text.to_pylist()
    assert remarks == ["x y", "gelé", "", "q", "r", "s"]
    used = read_table(FIXTURES / name, object_name="fit$model")
    assert used["flow"].tolist() == [1.5, 1e5, -2, 7]


def test_damage_is_blamed_on_its_object(read):
    content = lzma.decompress((FIXTURES / "models.rda").read_bytes())
    with pytest.raises(DataError, match=r"cut short in or after the object 'deep'.*saveRDS"):
        read(content[: content.index(b"deep") + 1000])


def test_every_cut_and_every_changed_byte_gives_a_table_or_a_clear_error():
    content = lzma.decompress((FIXTURES / "gauges-v2.rds").read_bytes())
    for end in range(len(content)):
        with pytest.raises(DataError):
            rformat.parse(content[:end])
    refused = 0
    for place in range(14, len(content)):
        try:
            changed = content[:place] + b"\x13" + content[place + 1 :]
            read_r(Source(changed), Options(), Notes())
        except DataError:
            refused += 1
    assert 0 < refused < len(content)


def test_times_are_utc_and_compact_vectors_are_expanded():
    columns = raw_columns(FIXTURES / "columns.rds")
    text = {name: column.text.to_pylist() for name, column in columns.items() if column.text}
    assert text["at"] == ["2020-07-01T11:00:00Z", "", "2020-07-01T11:01:00Z"]
    assert text["fine"][:2] == ["1970-01-01T00:00:00.250000Z", "1969-12-31T23:59:59.500000Z"]
    assert text["day"] == ["1969-12-31", "1e+30", ""]
    assert text["label"] == ["10", "", "30"]
    assert columns["down"].numbers.tolist() == [3, 2, 1]
    assert columns["sorted"].numbers.tolist() == [1, 2.5, 7]
    assert columns["bytes"].role == "lists or other R objects"


def test_a_long_text_column_is_refused_without_being_walked(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    monkeypatch.delattr(rformat._Binary, "skip_strings")
    header = b"X\n" + struct.pack(">3i", 2, 0, 0)
    with pytest.raises(DataError, match="more rows than the limit of 5"):
        read(header + struct.pack(">4i", 19, 1, 16, 6) + struct.pack(">2i", 9, 0) * 6)


def test_a_long_table_does_not_block_its_neighbour(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 30)
    with pytest.raises(DataError, match="the table 'gauges' has more cells"):
        read_table(FIXTURES / "two.rda", object_name="gauges")
    assert read_table(FIXTURES / "two.rda", object_name="levels").shape == (3, 2)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_a_real_session_in_each_of_rs_formats(tmp_path):
    script = """air <- airquality[1:4]; write.csv(air, "csv", row.names = FALSE)
        a <- glm(Ozone ~ Wind, poisson, air); b <- loess(Ozone ~ Wind, air); d <- ecdf(air$Wind)
        e <- nls(mpg ~ p + q / wt, mtcars, list(p = 1, q = 10))
        R <- setRefClass("R", list(x = "numeric"))$new(x = 1)
        save.image("image", compress = FALSE); save(a, air, file = "two", version = 2)
        save(a, air, file = "hex", ascii = NA)
        writeBin(serialize(list(a, air = air), NULL, xdr = FALSE), "native")"""
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, check=True)
    expected = pd.read_csv(tmp_path / "csv").astype(float)
    for path in tmp_path.iterdir():
        pd.testing.assert_frame_equal(read_table(path), expected, obj=path.name)
