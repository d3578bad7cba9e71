import copy
import dataclasses
import datetime as dt
import json
import pickle
import uuid
import warnings
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gmcop
from gmcop import DataError, GaussianMixtureCopulaModel, Structure, limits, read_json
from gmcop.data.sample import prepare_sample
from gmcop.fitting import search
from gmcop.model import saving
from gmcop.reading.saved.labels import decode_index, encode_index
from gmcop.reading.saved.strict_json import parse, pieces

FIXTURES = Path(__file__).parent / "fixtures"
LEEDS = gmcop.datasets.leeds("winter")[["NO2", "NO", "PM10"]].astype(float)
GAPPY = LEEDS.mask(np.arange(LEEDS.size).reshape(LEEDS.shape) % 17 == 0)
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, len(LEEDS)) * (np.arange(len(LEEDS)) > 2)
CASES = {
    "plain": (LEEDS, {}),
    "array": (LEEDS.to_numpy(), {"ties": "max"}),
    "weights and gaps": (GAPPY, {"weights": WEIGHTS}),
    "dropped": (GAPPY, {"missing": "drop", "ties": "min"}),
    "random ties": (GAPPY, {"ties": "random", "rng": 5}),
    "uniform": (gmcop.pseudo_obs(LEEDS), {"uniform": True}),
    "uniform untied": (gmcop.pseudo_obs(LEEDS), {"uniform": True, "ties": "random"}),
    "columns of a sample": (prepare_sample(LEEDS, ties="random").select([2, 0]), {}),
    "exchangeable": (LEEDS, {"structure": "exchangeable+shared"}),
    "factors": (LEEDS, {"structure": "factors=1"}),
    "graph": (LEEDS, {"structure": Structure(graph=[("no2", "NO"), (1, 2)])}),
    "graphs": (LEEDS, {"structure": Structure(graphs=[[(0, 1), (1, 2)], []])}),
    "names": (LEEDS.set_axis(['=1+1,"µg/m³"', ("雨", 2), "\x00\n\\"], axis=1), {}),
}


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture(scope="module")
def document():
    return strict((FIXTURES / "version-1-graphs.json").read_text())


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("saving") / "fit.json"


@pytest.mark.parametrize("case", CASES)
def test_everything_is_restored_bit_for_bit_without_a_search(case, scratch, monkeypatch):
    data, options = CASES[case]
    with warnings.catch_warnings(action="ignore", category=gmcop.FitWarning):
        res = GaussianMixtureCopulaModel(data, 2, **options).fit(n_starts=8)
    res.to_json(scratch)
    text = scratch.read_text(encoding="ascii")
    strict(text)
    monkeypatch.setattr(search, "maximise", None)
    back = read_json(scratch)
    for field in dataclasses.fields(res.model.sample):
        old, new = (getattr(each.model.sample, field.name) for each in (res, back))
        if isinstance(old, np.ndarray):
            assert old.tobytes() == new.tobytes()
        else:
            assert old.identical(new) if isinstance(old, pd.Index) else old == new
    pd.testing.assert_frame_equal(back.maxima, res.maxima, check_exact=True)
    assert (back.search, back.model.structure) == (res.search, res.model.structure)
    assert (back.llf, back.aic, back.bic) == (res.llf, res.aic, res.bic)
    assert np.array_equal(back._fit.covariance.matrix, res._fit.covariance.matrix)
    assert str(back.summary()) == str(res.summary())
    pickle.loads(pickle.dumps(back)).to_json(scratch)
    assert scratch.read_text() == text


def test_resamples_risks_and_the_kind_of_errors_survive(scratch):
    res = GaussianMixtureCopulaModel(LEEDS.iloc[:, 1:], 2, ties="random").fit(cov_type="hac")
    res.to_json(scratch)
    for ask in (
        lambda fit: fit.chi([0.9, 0.99]),
        lambda fit: fit.bootstrap(3, n_starts=0).params,
        lambda fit: fit.joint().rvs(5, rng=0),
    ):
        pd.testing.assert_frame_equal(ask(read_json(scratch)), ask(res), check_exact=True)


@pytest.mark.parametrize("name", ["graphs", "full", "factors"])
def test_version_1_files_stay_readable(name):
    """Never write these files again: they stand for the ones that users hold."""
    path = FIXTURES / f"version-1-{name}.json"
    res, saved = read_json(path), strict(path.read_text())
    assert saved["format_version"] == 1
    assert res.copula.names == ("flow", "rain µm", "=1+1")
    assert res.llf == pytest.approx(saved["maxima"][0]["llf"], abs=1e-6)
    assert res.copula.weights == pytest.approx(saved["maxima"][0]["weights"])
    assert res.model.sample.index[1] == pd.Timestamp("2020-03-29", tz="Europe/London")
    assert np.isfinite(res._fit.covariance.errors).all()


def test_the_documented_fields_are_enough_for_another_program():
    saved = strict((FIXTURES / "version-1-full.json").read_text())
    fit = saved["maxima"][0]
    p, means, sds, corrs = (np.array(fit[f]) for f in ("weights", "means", "sds", "correlations"))
    u = stats.rankdata(saved["data"]["values"], axis=1).T / (saved["data"]["n_rows"] + 1)
    low, high = np.full(u.shape, -50.0), np.full(u.shape, 50.0)
    for _ in range(60):
        y = (low + high) / 2
        below = p @ stats.norm.cdf(y[:, None], means, sds) < u
        low, high = np.where(below, y, low), np.where(below, high, y)
    joint = sum(
        w * stats.multivariate_normal.pdf(y, m, c * np.outer(s, s))
        for w, m, s, c in zip(p, means, sds, corrs, strict=True)
    )
    margins = (p @ stats.norm.pdf(y[:, None], means, sds)).prod(axis=1)
    assert np.log(joint / margins).sum() == pytest.approx(fit["llf"], abs=1e-6)


DAYS = pd.date_range("2020-10-25", periods=4, freq="h", tz="Europe/London", name="when")
INDEXES = [
    pd.RangeIndex(9, 0, -3, name=("a", 1)),
    pd.Index([2**63 - 1, -1, -1]),
    pd.Index([2**64 - 1, 0], dtype="uint64"),
    pd.Index([0.1, np.nan], dtype="float32"),
    pd.Index([0.1, np.inf, np.nan]),
    pd.Index([True, False]),
    pd.Index(["a", None, "NaT", "雨"]),
    DAYS,
    DAYS.tz_convert("UTC"),
    DAYS.tz_convert(dt.timezone(dt.timedelta(hours=-3.5))),
    pd.DatetimeIndex(["2020-01-01 00:00:00.000000001", None]),
    pd.DatetimeIndex(np.array(["0850-01-01", "2500-06-01"], dtype="datetime64[s]")),
    pd.date_range("2020-01-31", periods=3, freq="ME"),
    pd.timedelta_range("1h", periods=3, freq="90min"),
    pd.TimedeltaIndex(["-1ns", None]),
    pd.PeriodIndex(["1960Q1", None], freq="Q-NOV"),
    pd.CategoricalIndex(["b", None, "a"], categories=["c", "b", "a"], ordered=True),
    pd.CategoricalIndex(pd.cut([1, 5, 9], 2)),
    pd.MultiIndex.from_arrays([DAYS, ["a", "b", "a", None], [1, 2, 3, 4]], names=["t", None, 3]),
    pd.Index([dt.date(2020, 1, 2), dt.date(1, 1, 1)]),
    pd.Index([1, "1", 1.5, None, (1, ("a",)), dt.time(3), b"\xff", Decimal("1.10"), DAYS[0]]),
    pd.Index([uuid.UUID(int=5), dt.datetime(2020, 1, 1, 5), dt.timedelta(2), np.int8(3)]),
]


def round_trip(index):
    return decode_index(parse("".join(pieces(encode_index(index)))), len(index))


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_row_labels_keep_their_values_and_type(index):
    back = round_trip(index)
    pd.testing.assert_index_equal(back, index, exact=True)
    assert getattr(back, "freq", None) == getattr(index, "freq", None)


def test_a_label_with_no_saved_form_becomes_text_with_a_warning():
    with pytest.warns(gmcop.DataWarning, match="the type complex"):
        assert list(round_trip(pd.Index([1j, "a"]))) == ["1j", "a"]


def edited(document, place, value):
    node = document = copy.deepcopy(document)
    for key in place[:-1]:
        node = node[key]
    if value is KeyError:
        del node[place[-1]]
    else:
        node[place[-1]] = value
    return json.dumps(document)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (["format_version"], 3, "format version 3.*upgrade gmcop"),
        (["format_version"], "1", "format_version must be a whole number"),
        (["format"], "other", "not a fit saved by gmcop"),
        (["search"], KeyError, "search is missing"),
        (["columns", 1], "flow", "different names"),
        (["n_components"], 10**9, "limit of 50"),
        (["cov_type"], "os.system", "cov_type must be one of"),
        (["structure", "graphs", 0, 0], ["flow", "snow"], "no column 'snow'"),
        (["structure", "graphs", 0], [], "partial_correlations must be"),
        (["structure", "exchangeable"], True, "means must be"),
        (["maxima"], [], "starts with the fit"),
        (["maxima", 0, "llf"], 1.0, "llf is 1, but its parameters give"),
        (["maxima", 0, "means", 1, 0], 0.123, "but its parameters give"),
        (["maxima", 0, "weights", 0], 0.99, "sum to one"),
        (["maxima", 0, "sds", 1, 0], -1, "must be positive"),
        (["maxima", 0, "sds", 1, 0], float("nan"), "NaN, which is not JSON"),
        (["maxima", 0, "sds", 1, 0], 10**400, r"sds\[1\] must be finite"),
        (["data", "n_rows"], 10**12, "more rows than the limit"),
        (["data", "values", 1, 3], KeyError, r"values\[1\] must be a list of"),
        (["data", "values", 1, 3], "7", "finite numbers or null"),
        (["data", "values", 1, 3], 1e6, "same order as the values"),
        (["data", "weights", 3], 0, "positive"),
        (["data", "weights", 3], 9, "but its parameters give"),
        (["data", "uniform"], True, "between 0 and 1"),
        (["data", "pseudo_observations"], None, "must be a list"),
        (["data", "row_labels", "zone"], "Mars/Olympus", "row labels cannot be read"),
    ],
)
def test_an_edit_that_contradicts_the_rest_is_named(document, scratch, place, value, message):
    scratch.write_text(edited(document, place, value))
    with pytest.raises(DataError, match=f"fit.json.*{message}"):
        read_json(scratch)


@given(st.data(), st.sampled_from([KeyError, None, True, -1, 0.5, 1e308, "", [], [[]], {}]))
def test_any_edit_gives_a_fit_or_a_data_error(document, scratch, data, value):
    node, place = document, []
    while isinstance(node, dict | list) and node and (not place or data.draw(st.integers(0, 3))):
        keys = list(node) if isinstance(node, dict) else range(len(node))
        place.append(data.draw(st.sampled_from(keys)))
        node = node[place[-1]]
    scratch.write_text(edited(document, place, value))
    try:
        res = read_json(scratch)
    except DataError:
        return
    assert res.llf == pytest.approx(document["maxima"][0]["llf"], abs=1e-4)


def test_a_file_cut_anywhere_says_so(scratch):
    content = (FIXTURES / "version-1-graphs.json").read_bytes()
    for size in [*range(1, 300), *range(300, len(content) - 1, 59), len(content) - 2]:
        scratch.write_bytes(content[:size])
        with pytest.raises(DataError, match="is cut short"):
            read_json(scratch)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"a,b\n1,2\n", "not a fit saved by gmcop"),
        (b'["gmcop-fit"]', "not a fit saved by gmcop"),
        (b'// ours\n{"format": "gmcop-fit"}', r"not JSON \(line 1"),
        (b'{"llf": 1}', "not a fit saved by gmcop"),
        (pickle.dumps({"format": "gmcop-fit"}), "not a fit saved by gmcop"),
        (b'{"format": "gmcop-fit", "format": "gmcop-fit"}', "appears twice"),
        (b'{"format": "gmcop-fit",\n oops, "a": 1}', r"not JSON \(line 2"),
        (b'{"format": "gmcop-fit", "a": "\xb5"}', "not valid UTF-8"),
        (b'{"format": "gmcop-fit", "a": ' + b"[" * 200_000, "damaged|cut short"),
    ],
    ids=range(10),
)
def test_other_files_are_refused(scratch, content, message):
    scratch.write_bytes(content)
    with pytest.raises(DataError, match=message):
        read_json(scratch)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_rewritten_by_another_program_is_the_same_fit(document, tmp_path, encoding):
    text = json.dumps(document | {"comment": "ours"}, ensure_ascii=False, indent="\t")
    (tmp_path / "fit").write_text(text, encoding=encoding, newline="\r\n")
    assert saving.is_saved_fit(tmp_path / "fit")
    assert read_json(tmp_path / "fit").llf == pytest.approx(document["maxima"][0]["llf"])


def test_a_fit_too_large_to_read_is_not_written_and_nothing_is_lost(tmp_path, monkeypatch):
    res, path = read_json(FIXTURES / "version-1-full.json"), tmp_path / "fit.json"
    path.write_text("earlier work")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2000)
    with pytest.raises(DataError, match="larger than the limit"):
        res.to_json(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier work"]
    with pytest.raises(DataError, match="larger than the limit"):
        read_json(FIXTURES / "version-1-full.json")
