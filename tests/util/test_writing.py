import errno
import gzip
import os
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest

from pcfgem import PcfgemError

from support.grammars import grammar_of

GRAMMAR = grammar_of("S -> schläft")
SAVED = "S\nS --> schläft [1.0]\n".encode()

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "full"), PcfgemError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, failure, raised):
    path = tmp_path / "grammar"
    path.write_text("old")
    with mock.patch("os.fsync", side_effect=failure), pytest.raises(raised):
        GRAMMAR.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_name_that_ends_in_gz(tmp_path):
    GRAMMAR.save(tmp_path / "grammar.gz")
    assert gzip.decompress((tmp_path / "grammar.gz").read_bytes()) == SAVED


@posix_only
def test_links_and_permissions_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    GRAMMAR.save(link)
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == (SAVED, 0o600)


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        received = pool.submit((tmp_path / "pipe").read_bytes)
        GRAMMAR.save(tmp_path / "pipe")
    assert received.result() == SAVED
    assert (tmp_path / "pipe").is_fifo()
