"""Replaces a folder's outputs all at once, or not at all.

New files are written in full beside the old ones, and then swapped in by renaming. A plan on
disk lets the swap be undone: at once after an error, or by the next run after a kill. A list of
what was written tells our files from the user's.
"""

import errno
import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PureWindowsPath

from broadstreet._errors import InputError

MANIFEST = ".broadstreet-files"
WORKSPACE = ".broadstreet-writing"


def write_outputs(
    directory: str | os.PathLike[str],
    files: Mapping[str, str],
    *,
    inputs: Iterable[str | os.PathLike[str]] = (),
) -> Path:
    """Write texts by relative name ('a.csv', 'measles/b.csv'), and remove our earlier outputs.

    A file that an earlier call did not write is never touched, nor is any of `inputs`.
    """
    if unsafe := [name for name in files if not _is_inside(name)]:
        raise ValueError(f"not a name inside the output folder: {unsafe[0]!r}")
    folder = Path(directory)
    is_new = False
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out names a folder, but {folder} is a file. Choose another name.")
        is_new = not folder.exists()
        with _workspace(folder) as work:
            earlier = _read_names(folder / MANIFEST)
            _check_nothing_is_lost(folder, files, earlier, inputs)
            _swap(folder, work, {MANIFEST: "\n".join(files), **files}, [*earlier, MANIFEST])
    except OSError as error:
        raise InputError(_explain(error, folder)) from error
    finally:
        if is_new:
            _remove_if_empty(folder)
    return folder


def replace_files(
    folder: Path, files: Mapping[str, str], *, inputs: Iterable[str | os.PathLike[str]]
) -> None:
    """Write texts under names that the user chose, over any files of those names but `inputs`."""
    # Runs that write other names into this folder do not wait for this one.
    workspace = f"{WORKSPACE}-{zlib.crc32(os.fsencode(next(iter(files)))):x}"
    try:
        with _workspace(folder, workspace) as work:
            _check_nothing_is_lost(folder, files, list(files), inputs)
            _swap(folder, work, files, list(files))
    except OSError as error:
        raise InputError(_explain(error, folder)) from error


@contextmanager
def _workspace(folder: Path, name: str = WORKSPACE) -> Iterator[Path]:
    """Hold the folder for this run, and leave it whole whatever happens."""
    work = folder / name
    work.mkdir(parents=True, exist_ok=True)
    (work / "lock").touch()
    # SQLite's lock works on every system, and is freed when a process is killed.
    with closing(sqlite3.connect(work / "lock", timeout=0)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"Another run is writing to {folder}. Wait for it, or choose another --out."
                ) from None
            # Some network drives have no locks. That is no reason to refuse a lone run.
        try:
            _settle(folder, work)
            yield work
        finally:
            _settle(folder, work)
            lock.close()
            with suppress(OSError):
                (work / "lock").unlink()
            _remove_if_empty(work)


def _check_nothing_is_lost(
    folder: Path,
    names: Iterable[str],
    earlier: list[str],
    inputs: Iterable[str | os.PathLike[str]],
) -> None:
    sources = [Path(source) for source in inputs if Path(source).exists()]
    for name in dict.fromkeys([*names, *earlier]):
        target = folder / name
        if not target.exists():
            continue
        if any(source.samefile(target) for source in sources):
            raise InputError(
                f"{target} is an input of this analysis, and the results would replace it. "
                "Choose another folder for --out."
            )
        if name not in earlier or target.is_dir():
            raise InputError(
                f"{target} was not written by broadstreet, and the results would replace it. "
                "Move it, or choose another folder for --out."
            )


def _swap(folder: Path, work: Path, files: Mapping[str, str], earlier: list[str]) -> None:
    for name, text in files.items():
        _write(work / "new" / name, text)
    _write(work / "new" / WORKSPACE, "\n".join(files))
    (work / "new" / WORKSPACE).replace(work / "plan")
    for name in earlier:
        if (folder / name).exists():
            _move(folder / name, work / "old" / name)
    for name in files:
        _move(work / "new" / name, folder / name)
    (work / "plan").unlink()
    _prune(folder, earlier)


def _settle(folder: Path, work: Path) -> None:
    """Undo a swap that did not finish, and clear the workspace. It is safe to interrupt."""
    if (work / "plan").exists():
        planned = _read_names(work / "plan")
        for name in planned:
            if not (work / "new" / name).exists() and (folder / name).exists():
                _move(folder / name, work / "new" / name)
        for path in [path for path in (work / "old").rglob("*") if path.is_file()]:
            _move(path, folder / path.relative_to(work / "old"))
        (work / "plan").unlink()
        _prune(folder, planned)
    for part in ("new", "old"):
        if (work / part).exists():
            shutil.rmtree(work / part)


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(text.encode("utf-8", errors="replace"))
        file.flush()
        os.fsync(file.fileno())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _prune(folder: Path, names: Iterable[str]) -> None:
    """Remove the subfolders that held these files and hold nothing else."""
    for name in names:
        for parent in Path(name).parents[:-1]:
            _remove_if_empty(folder / parent)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _read_names(path: Path) -> list[str]:
    text = path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
    return [name for name in text.splitlines() if _is_inside(name)]


def _is_inside(name: str) -> bool:
    path = PureWindowsPath(name)  # the stricter reading: either slash, and drive letters
    return bool(path.parts) and not path.anchor and ".." not in path.parts and name.isprintable()


def _explain(error: OSError, folder: Path) -> str:
    remedy = "Choose another folder for --out."
    if error.errno == errno.ENOSPC:
        remedy = "Free some space, or choose another folder for --out."
    elif isinstance(error, PermissionError):
        remedy = (
            "If one of its files is open in Excel or QGIS, close it; "
            "otherwise choose a folder for --out that you may write to."
        )
    name = Path(str(error.filename)).name if error.filename else ""
    is_ours = name in ("", "lock", folder.name) or name.startswith(WORKSPACE)
    which = "" if is_ours else f" ({name})"
    return (
        f"Cannot write to {folder}{which}: {(error.strerror or str(error)).rstrip('.')}. "
        f"{remedy} No partial output was left in place of an earlier one."
    )
