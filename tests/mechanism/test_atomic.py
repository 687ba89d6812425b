import errno
import signal
import stat
from pathlib import Path

import pytest

from privmatch.mechanism.atomic import require_folder, write_together
from privmatch.mechanism.errors import InputError


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("trouble", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_full_disk_or_ctrl_c_leaves_earlier_files_whole(tmp_path, trouble, raised):
    def cut_short():
        yield b"half"
        raise trouble

    write_together(tmp_path, {"a": b"old", "b": b"old"})
    with pytest.raises(raised):
        write_together(tmp_path, {"a": b"new", "b": cut_short()})
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}


def test_ctrl_c_between_renames_waits_for_the_last(tmp_path, monkeypatch):
    rename = Path.replace

    def interrupted(draft, target):
        rename(draft, target)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Path, "replace", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_together(tmp_path, {"a": b"new", "b": b"new"})
    finally:
        signal.signal(signal.SIGINT, handler)
    assert contents(tmp_path) == {"a": b"new", "b": b"new"}


def test_a_private_file_is_its_owners_even_when_it_replaces_a_public_one(tmp_path):
    write_together(tmp_path, {"a": b"old"})
    write_together(tmp_path, {"a": b"new"}, private=["a"])
    assert stat.S_IMODE((tmp_path / "a").stat().st_mode) == 0o600


def test_a_file_in_place_of_the_folder_is_refused_beforehand(tmp_path):
    (tmp_path / "file").touch()
    require_folder(tmp_path / "new" / "deeper")
    with pytest.raises(InputError, match="not a folder"):
        require_folder(tmp_path / "file" / "deeper")
