import os
import stat

import pytest

from gmcop._files import atomic_path


def write(path, text, then=None):
    with atomic_path(path) as scratch:
        scratch.write_text(text)
        if then is not None:
            raise then


def test_a_failure_leaves_the_old_content_and_no_litter(tmp_path):
    target = tmp_path / "fit.json"
    write(target, "old")
    with pytest.raises(KeyboardInterrupt):
        write(target, "new", then=KeyboardInterrupt())
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes, links and pipes")
def test_modes_and_links_survive_and_a_pipe_is_not_replaced(tmp_path):
    target, link, pipe = (tmp_path / name for name in ("target", "link", "pipe"))
    write(target, "old")
    target.chmod(0o600)
    link.symlink_to(target)
    write(link, "new")
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("new", 0o600)
    os.mkfifo(pipe)
    with pytest.raises(OSError, match="give a file name"):
        write(pipe, "text")
    assert pipe.is_fifo()
