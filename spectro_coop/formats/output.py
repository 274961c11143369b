"""Outputs that appear whole or not at all, and never replace a user's file unasked."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from spectro_coop.errors import InputError
from spectro_coop.formats.text import PathText

_LOCK = ".spectro-coop.lock"
_STAGE = ".spectro-coop.partial"


def refuse_existing(paths: Iterable[Path], force: bool = False) -> None:
    for path in paths:
        if path.is_dir() and not path.is_symlink():
            raise InputError(f"{path} is a folder, where a file should be written; choose another --out")
        if os.path.lexists(path) and not force:
            raise InputError(f"{path} already exists; choose another --out, or pass --force to replace it")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


@contextmanager
def _made_folder(folder: Path) -> Iterator[None]:
    """Make a folder and its parents; take away again those that stay empty."""
    with _writing(folder):
        missing = [path for path in (folder, *folder.parents) if not path.exists()]
        if not missing and not folder.is_dir():
            raise InputError(f"{folder} is a file, where a folder is needed; choose another --out")
    try:
        with _writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


def write_files(contents: Mapping[Path, str | bytes], force: bool = False) -> None:
    """Write files that belong together: none appears until all are on the disk. Text becomes UTF-8, as it is."""
    partials: dict[Path, Path] = {}
    with ExitStack() as cleanup:
        for target, content in contents.items():
            cleanup.enter_context(_made_folder(target.parent))
            partials[target] = target.parent / f".{secrets.token_hex(6)}.partial"
            with _writing(target):
                refuse_existing([target], force)
                with partials[target].open("xb") as stream:
                    cleanup.callback(partials[target].unlink, missing_ok=True)
                    stream.write(content.encode() if isinstance(content, str) else content)
                    stream.flush()
                    os.fsync(stream.fileno())
        for target, partial in partials.items():
            with _writing(target):
                partial.replace(target)


def write_file(path: PathText, content: str | bytes, force: bool = False) -> Path:
    write_files({Path(path): content}, force)
    return Path(path)


@contextmanager
def locked_folder(path: PathText) -> Iterator[Path]:
    """Hold a folder for one run that fills it bit by bit. A killed run's lock ends with it."""
    folder = Path(path)
    with _made_folder(folder):
        lock = FileLock(folder / _LOCK)
        with _writing(folder):
            try:
                lock.acquire(timeout=0)
            except Timeout:
                raise InputError(f"another run is writing to {folder}; wait for it or choose another --out") from None
        try:
            yield folder
        finally:
            lock.release()
            with suppress(OSError):
                (folder / _LOCK).unlink()


def _publish(stage: Path, folder: Path, force: bool) -> None:
    """Move the staged files into place, and put everything back if that fails half way."""
    names = [path.relative_to(stage / "new") for path in sorted((stage / "new").rglob("*")) if path.is_file()]
    refuse_existing((folder / name for name in names), force)
    moves: list[tuple[Path, Path]] = []
    try:
        for index, name in enumerate(names):
            target = folder / name
            with _made_folder(target.parent):
                if os.path.lexists(target):
                    moves.append((target, stage / f"old-{index}"))
                    target.replace(moves[-1][1])
                moves.append((stage / "new" / name, target))
                moves[-1][0].replace(target)
    except BaseException:
        for source, destination in reversed(moves):
            with suppress(OSError):
                destination.replace(source)
        raise


@contextmanager
def output_folder(path: PathText, expected: Iterable[str] = (), force: bool = False) -> Iterator[Path]:
    """Yield a staging folder whose files move to ``path`` if the block ends well.

    Other files in ``path`` stay. ``expected`` names files to check before the work is done, not only after.
    """
    with locked_folder(path) as folder, _writing(folder):
        refuse_existing((folder / name for name in expected), force)
        stage = folder / _STAGE
        shutil.rmtree(stage, ignore_errors=True)
        try:
            (stage / "new").mkdir(parents=True)
            yield stage / "new"
            _publish(stage, folder, force)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
