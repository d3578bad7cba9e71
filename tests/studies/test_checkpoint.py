import pytest

from gmcop.exceptions import DataError, DataWarning
from gmcop.studies.checkpoint import resume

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
