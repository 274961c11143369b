import errno
import os
from pathlib import Path

import pytest

from spectro_coop.errors import InputError
from spectro_coop.formats.output import locked_folder, output_folder, write_files

DISK_FULL = OSError(errno.ENOSPC, "No space left on device")


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.is_dir() or path.read_text() for path in folder.rglob("*")}


@pytest.mark.parametrize(("failure", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (DISK_FULL, InputError)])
def test_a_failed_run_leaves_nothing(tmp_path, failure, seen):
    with pytest.raises(seen), output_folder(tmp_path / "a" / "b") as stage:
        (stage / "half").write_text("half")
        raise failure
    assert contents(tmp_path) == {}


def test_other_files_stay_and_a_clash_stops_everything(tmp_path):
    (tmp_path / "z").write_text("mine")
    with pytest.raises(InputError, match="--force"), output_folder(tmp_path) as stage:
        (stage / "a").write_text("new")
        (stage / "z").write_text("new")
    with output_folder(tmp_path) as stage:
        (stage / "b").write_text("new")
    assert contents(tmp_path) == {"z": "mine", "b": "new"}


def test_a_failure_while_replacing_puts_the_old_files_back(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("old")
    replace = Path.replace

    def fail_on_b(source, target):
        if Path(target) == tmp_path / "b":
            raise DISK_FULL
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fail_on_b)
    with pytest.raises(InputError, match="No space"), output_folder(tmp_path, force=True) as stage:
        (stage / "a").write_text("new")
        (stage / "b").write_text("new")
    assert contents(tmp_path) == {"a": "old"}


def test_files_that_belong_together_appear_together(tmp_path, monkeypatch):
    outcomes = iter([None, DISK_FULL])

    def sync(_descriptor):
        if failure := next(outcomes):
            raise failure

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(InputError, match="No space"):
        write_files({tmp_path / "new" / "a": "text", tmp_path / "new" / "b": b"bytes"})
    assert contents(tmp_path) == {}


def test_two_runs_cannot_share_a_folder(tmp_path):
    with locked_folder(tmp_path), pytest.raises(InputError, match="another run"), output_folder(tmp_path):
        pass
    assert contents(tmp_path) == {}
