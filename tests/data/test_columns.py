import pytest

from gmcop.data.columns import resolve_columns

NAMES = ["NO", "no", "NO₂", "Flow (m³/s)"]


@pytest.mark.parametrize(
    ("wanted", "positions"),
    [(None, [0, 1, 2, 3]), ("no", [1]), (["no2", 0], [2, 0]), (-1, [3]), (" flow  (m3/s)", [3])],
)
def test_columns_are_found(wanted, positions):
    assert resolve_columns(NAMES, wanted) == positions


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ("No", "could be any of 'NO', 'no'"),
        ("flow", "did you mean 'Flow"),
        (["NO", 0], "twice"),
        (4, "from 0 to 3"),
        ([], "no column was asked for"),
    ],
)
def test_unclear_request(wanted, message):
    with pytest.raises(ValueError, match=message):
        resolve_columns(NAMES, wanted)
