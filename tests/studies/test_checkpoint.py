import math
from functools import partial

import pytest

import gmcop
from gmcop.exceptions import DataError, DataWarning
from gmcop.studies.checkpoint import resume
from gmcop.studies.fingerprint import fingerprint

KEYS = [("a", 0), ("a", 1), ("é", 2)]
EXPECTED = {key: [key[1] / 3] for key in KEYS}


def run(path, identity=None, stop_at=None):
    computed = []

    def work(key):
        if key == stop_at:
            raise KeyboardInterrupt
        computed.append(key)
        return (key[1] / 3,)

    options = {"n_jobs": 1, "scheduler": None, "progress": False, "label": ""}
    found = resume(work, KEYS, identity=lambda: identity or {"seed": 0}, checkpoint=path, **options)
    assert found == EXPECTED
    return computed


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.checkpoint"


def test_an_interrupted_run_resumes_with_what_is_left(path):
    with pytest.raises(KeyboardInterrupt):
        run(path, stop_at=KEYS[2])
    assert run(path) == KEYS[2:]
    assert run(path) == []


def test_a_file_cut_at_any_byte_loses_only_what_was_cut(path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    run(path)
    whole = path.read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        intact = max(whole[: length + 1].count(b"\n") - 1, 0)
        assert run(path) == KEYS[intact:]
        assert path.read_bytes() == whole


def test_a_changed_digit_is_noticed_and_computed_again(path):
    run(path)
    path.write_bytes(path.read_bytes().replace(b"0.333", b"0.433"))
    with pytest.warns(DataWarning, match="damaged"):
        assert run(path) == [KEYS[1]]
    assert run(path) == []


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text.replace(b'"seed": 0', b'"seed": 1'), "different study.*seed"),
        (lambda text: text.replace(b'"version": 1', b'"version": 2'), "upgrade"),
        (lambda text: b"a,b\n1,2\n", "not a gmcop checkpoint"),
        (lambda text: b"[1]", "not a gmcop checkpoint"),
        (lambda text: b"\xff\xfe\x00\x81", "not a gmcop checkpoint"),
    ],
)
def test_another_file_is_refused_and_left_alone(path, edit, message):
    run(path)
    path.write_bytes(content := edit(path.read_bytes()))
    with pytest.raises(DataError, match=message):
        run(path)
    assert path.read_bytes() == content


def test_a_checkpoint_with_no_results_belongs_to_nobody(path):
    with pytest.raises(KeyboardInterrupt):
        run(path, {"seed": 1}, stop_at=KEYS[0])
    assert run(path) == KEYS


def test_a_missing_folder_is_refused_before_any_work(path):
    with pytest.raises(FileNotFoundError):
        run(path / "deeper", stop_at=KEYS[0])


def upgraded(path, monkeypatch, change):
    """Write a checkpoint as an earlier gmcop, resume it, and return the keys computed again."""
    keys, computed = [(name, i) for name in "ab" for i in range(5)], []
    old = {"seconds": 1.0, "warnings": [], "failure": "Old", "rows": [["chi", 0.5, math.nan]]}

    def work(key):
        computed.append(key)
        return old | change if key[0] == "b" else old

    options = {"checkpoint": path, "n_jobs": 1, "scheduler": None, "progress": False, "label": ""}
    if not path.exists():
        with monkeypatch.context() as patch:
            patch.setattr("gmcop.studies.checkpoint.__version__", "0.0.1")
            resume(lambda key: old, keys, identity=lambda: {"models": {"m": "old"}}, **options)
    resume(work, keys, identity=lambda: {"models": {"m": "new"}}, **options)
    return computed


@pytest.mark.parametrize(
    "change",
    [
        {"seconds": 2.0, "warnings": ["New"], "failure": "Reworded"},
        {"rows": [["chi", 0.5 + 1e-9, math.nan]]},
    ],
)
def test_another_version_is_spot_checked_once(path, monkeypatch, change):
    assert upgraded(path, monkeypatch, change) == [(name, i) for name in "ab" for i in range(3)]
    assert upgraded(path, monkeypatch, change) == []


@pytest.mark.parametrize(
    "change",
    [
        {"rows": [["chi", 0.501, math.nan]]},
        {"rows": [["eta", 0.5, math.nan]]},
        {"rows": [["chi", 0.5, 0.1]]},
        {"rows": []},
        {"failure": None},
        {"more": 1},
    ],
)
def test_another_version_with_other_results_is_refused(path, monkeypatch, change):
    with pytest.raises(DataError, match=r"gmcop 0\.0\.1.*come out differently"):
        upgraded(path, monkeypatch, change)


def test_the_rows_of_a_torn_checkpoint_include_its_failures(path):
    def broken(data):
        raise gmcop.FitError("no luck")

    with pytest.warns(gmcop.FitWarning):
        gmcop.studies.run_study(gmcop.families.FrankCopula(2), 30, broken, 3, checkpoint=path)
    path.write_bytes(path.read_bytes()[:-9])
    rows = gmcop.studies.read_checkpoint(path)
    assert rows[["replicate", "failure"]].to_numpy().tolist() == [
        [i, "FitError: no luck"] for i in range(2)
    ]


def test_a_fingerprint_does_not_follow_gmcops_own_code(monkeypatch):
    def rewritten(source, r, *, columns=None, tail="upper"):
        pass

    before = fingerprint(partial(gmcop.tails.chi, r=0.9))
    monkeypatch.setattr(gmcop.tails.chi, "__code__", rewritten.__code__)
    monkeypatch.setattr(gmcop.tails.chi, "__module__", "gmcop.elsewhere")
    assert fingerprint(partial(gmcop.tails.chi, r=0.9)) == before
    assert fingerprint(partial(gmcop.tails.eta, r=0.9)) != before
