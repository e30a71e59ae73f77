import errno
import os
import sys
from pathlib import Path

import pytest

from replay import disk


@pytest.mark.parametrize("refusals", [2, 3])
def test_a_move_outwaits_a_scanner_but_not_for_ever(tmp_path, monkeypatch, refusals):
    errors, replace = [PermissionError()] * refusals, Path.replace

    def held(source, target):
        if errors:
            raise errors.pop()
        replace(source, target)

    monkeypatch.setattr(disk, "_MOVE_PAUSES_S", (0, 0))
    monkeypatch.setattr(Path, "replace", held)
    (tmp_path / "new").touch()
    if refusals == 3:
        with pytest.raises(PermissionError):
            disk.move(tmp_path / "new", tmp_path / "final")
    else:
        disk.move(tmp_path / "new", tmp_path / "final")
    assert [file.name for file in tmp_path.iterdir()] == ["new" if refusals == 3 else "final"]


@pytest.mark.skipif(sys.platform == "darwin", reason="flushes by another call")
def test_a_share_that_cannot_flush_is_no_failure_but_a_bad_disk_is(tmp_path, monkeypatch):
    codes = [errno.EIO, errno.EINVAL]

    def fail(_):
        raise OSError(codes.pop(), "refused")

    monkeypatch.setattr(os, "fsync", fail)
    (tmp_path / "file").touch()
    disk.flush_file(tmp_path / "file")
    with pytest.raises(OSError) as caught:
        disk.flush_file(tmp_path / "file")
    assert caught.value.errno == errno.EIO
