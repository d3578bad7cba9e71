import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmcop.reporting.numbers import common_format, fixed, interval, number, percent

PLAIN = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-", ",")


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (number(0.3), "0.300"),
        (number(-12.345), "−12.3"),
        (number(0.000123), "0.000123"),
        (number(-1.234e-12), "−1.23\u00a0×\u00a010⁻¹²"),
        (number(0.99996), "0.99996"),
        (number(9.996), "10.0"),
        (number(2024), "2024"),
        (number(np.int64(1234567)), "1,234,567"),
        (number(-np.inf), "−∞"),
        (fixed(-0.0001, 2), "0.00"),
        (percent(0.256), "26%"),
        (percent(0.0004), "0.04%"),
        (percent(0.9996), "99.96%"),
        (interval(0.5, 0.25, np.inf), "0.500 (0.250 to ∞)"),
        (interval(0.5, np.nan, np.nan), "0.500 (interval undefined)"),
    ],
)
def test_examples(written, expected):
    assert written == expected


@pytest.mark.parametrize("missing", [None, np.nan, np.float32("nan"), pd.NA])
def test_undefined_values_are_named(missing):
    written = {number(missing), fixed(missing), percent(missing), interval(missing, 0, 1)}
    assert written == {"undefined"}


@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_a_number_reads_back_to_three_digits(value):
    read = float(number(value).replace("\u00a0×\u00a010", "e").translate(PLAIN))
    assert read == pytest.approx(value, rel=5.001e-3, abs=0)
    assert (abs(read) < 1) == (abs(value) < 1)


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([0.85, -0.0031], ["0.850", "−0.003"]),
        ([-1343.82, 5.0], ["−1343.8", "5.0"]),
        ([3.0, 40.0], ["3", "40"]),
        ([0.5, 0.0002], ["0.500", "0.000200"]),
        ([0.9, 0.9999], ["0.900", "0.9999"]),
    ],
)
def test_a_column_shares_a_format_that_keeps_probabilities(column, expected):
    assert list(map(common_format(np.array(column)), column)) == expected
