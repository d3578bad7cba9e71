"""Parquet files as programs other than pandas write them."""

import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gmcop import limits
from gmcop.exceptions import DataError
from gmcop.reading.parquet import read_parquet
from gmcop.reading.source import Source


def parquet(columns, **options):
    content = io.BytesIO()
    pq.write_table(pa.table(columns), content, **options)
    return content.getvalue()


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY", "PLAIN"])
@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_text_in_every_encoding(encoding, kind):
    sites = ["Aire", None, "Wharfe"] * 400
    content = parquet(
        {"n": range(1200), "site": pa.array(sites, kind), "flag": ["A"] * 1200},
        use_dictionary=["flag"],
        column_encoding={"site": encoding, "n": "DELTA_BINARY_PACKED"},
        data_page_version="2.0",
        row_group_size=700,
    )
    n, site, flag = read_parquet(Source(content)).columns
    assert n.numbers.tolist() == list(range(1200))
    assert site.text.to_pylist() == [each or "" for each in sites]
    assert flag.text.to_pylist() == ["A"] * 1200


def test_repeated_delta_text_counts_at_its_full_size(read, monkeypatch):
    options = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
    content = parquet({"note": ["x" * 1000] * 2000}, **options)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(DataError, match="unpacked text is larger"):
        read(content)


def test_what_arrow_cannot_read_back_is_not_called_damage(read):
    columns = {"a": [1, 5, 2], "b": [3, 2, 9], "site": pa.array(list("xyx")).dictionary_encode()}
    content = parquet(columns, use_dictionary=False, column_encoding={"site": "DELTA_BYTE_ARRAY"})
    with pytest.raises(DataError, match=r"feature that Arrow cannot read.*default options"):
        read(content)
    assert read(parquet(columns))["a"].tolist() == [1, 5, 2]


def test_only_times_with_a_zone_are_marked_as_utc():
    zones = {"zoned": "Asia/Tokyo", "naive": None}
    times = {name: pa.array([3600, None], pa.timestamp("s", zone)) for name, zone in zones.items()}
    zoned, naive = read_parquet(Source(parquet(times))).columns
    assert zoned.text.to_pylist() == ["1970-01-01 01:00:00.000Z", ""]
    assert naive.text.to_pylist() == ["1970-01-01 01:00:00.000", ""]
