import gzip
import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from gmcop import limits
from gmcop.data import prepare_sample, read_table
from gmcop.exceptions import DataError


def test_limits_themselves_are_allowed():
    limits.check_shape(limits.MAX_ROWS, limits.MAX_CELLS // limits.MAX_ROWS)
    limits.check_shape(1, limits.MAX_COLUMNS)
    limits.check_file_size(limits.MAX_FILE_BYTES)
    assert limits.check_components(np.int64(limits.MAX_COMPONENTS)) == limits.MAX_COMPONENTS


@pytest.mark.parametrize(
    ("k", "error"), [(0, ValueError), (51, ValueError), (2.0, TypeError), (True, TypeError)]
)
def test_components(k, error):
    with pytest.raises(error, match="n_components"):
        limits.check_components(k)


@pytest.mark.parametrize(
    ("shape", "message"),
    [((10**7 + 1, 2), "rows"), ((5, 1001), "columns"), ((10**6, 101), "cells")],
)
def test_large_array_is_refused_before_it_is_copied(shape, message):
    data = np.broadcast_to(0.0, shape)
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match=f"{message}.*limit"):
            prepare_sample(data)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


def test_file_with_too_many_rows_or_columns():
    with pytest.raises(DataError, match="more rows than the limit of 10,000,000"):
        read_table(io.BytesIO(b"1\n" * (limits.MAX_ROWS + 2)))
    wide = pd.DataFrame(np.ones((2, 1001))).add_prefix("v")
    for content in (wide.to_csv(index=False).encode(), wide.to_parquet()):
        with pytest.raises(DataError, match="1,001 columns"):
            read_table(io.BytesIO(content))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_file_size_counts_unpacked_bytes(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    path = tmp_path / "large.csv"
    path.write_bytes(pack(b"1,2\n" * 2**19))
    with pytest.raises(DataError, match="larger than the limit of 1 MiB"):
        read_table(path)
