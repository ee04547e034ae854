import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from broadstreet import InputError
from broadstreet.report import writer
from broadstreet.report.writer import MANIFEST, write_outputs

OLD = {"report.html": "old page", "cases.csv": "old list", "flu/a.csv": "old a"}
NEW = {"report.html": "new page", "clusters.csv": "new table", "mumps/a.csv": "new a"}


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_text(encoding="utf-8")
        for path in folder.rglob("*")
    }


@pytest.fixture
def folder(tmp_path):
    out = write_outputs(tmp_path / "out", OLD)
    (out / "notes.txt").write_text("mine")
    return out


def fail_on_call(monkeypatch, owner, name, number, error):
    real, calls = getattr(owner, name), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == number:
            raise error
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)


def test_a_run_replaces_our_files_and_no_others(folder):
    write_outputs(folder, NEW)
    expected = NEW | {"notes.txt": "mine", "mumps": False, MANIFEST: "\n".join(NEW)}
    assert contents(folder) == expected


# One rename makes the plan, four move the old files out, and four move the new ones in.
@pytest.mark.parametrize("rename", range(1, 10))
@pytest.mark.parametrize(
    ("error", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (PermissionError(13, "In use"), InputError)],
)
def test_an_interruption_at_any_rename_changes_nothing(folder, monkeypatch, rename, error, raised):
    before = contents(folder)
    fail_on_call(monkeypatch, Path, "replace", rename, error)
    with pytest.raises(raised):
        write_outputs(folder, NEW)
    assert contents(folder) == before


@pytest.mark.parametrize("file", range(1, 6))
def test_a_full_disk_changes_nothing(folder, monkeypatch, file):
    before = contents(folder)
    fail_on_call(monkeypatch, os, "fsync", file, OSError(errno.ENOSPC, "No space left"))
    with pytest.raises(InputError, match="Free some space"):
        write_outputs(folder, NEW)
    assert contents(folder) == before


def test_a_locked_file_is_named(folder, monkeypatch):
    locked = PermissionError(13, "In use", str(folder / "cases.csv"))
    fail_on_call(monkeypatch, Path, "replace", 3, locked)
    with pytest.raises(InputError, match=r"\(cases\.csv\).*open in Excel"):
        write_outputs(folder, NEW)


def test_a_failed_first_run_leaves_no_folder(tmp_path, monkeypatch):
    fail_on_call(monkeypatch, Path, "replace", 3, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        write_outputs(tmp_path / "out", NEW)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("moves", [1, 4, 6])
def test_the_next_run_clears_up_after_a_kill(folder, moves):
    script = f"""
import os, sys
from broadstreet.report import writer
move, done = writer._move, []
def move_then_die(*paths):
    move(*paths)
    done.append(paths)
    if len(done) == {moves}:
        os._exit(9)
writer._move = move_then_die
writer.write_outputs(sys.argv[1], {NEW!r})
"""
    assert subprocess.run([sys.executable, "-c", script, folder], check=False).returncode == 9
    write_outputs(folder, {"report.html": "public"})
    expected = {"report.html": "public", "notes.txt": "mine", MANIFEST: "report.html"}
    assert contents(folder) == expected


def test_a_second_run_at_the_same_time_is_refused(folder, monkeypatch):
    swap = writer._swap

    def swap_with_company(*arguments):
        with pytest.raises(InputError, match="Another run"):
            write_outputs(folder, {"report.html": "the other run"})
        swap(*arguments)

    monkeypatch.setattr(writer, "_swap", swap_with_company)
    write_outputs(folder, NEW)
    assert (folder / "report.html").read_text() == "new page"


def test_the_users_file_of_the_same_name_is_kept(folder):
    (folder / "clusters.csv").write_text("mine too")
    before = contents(folder)
    with pytest.raises(InputError, match="not written by broadstreet"):
        write_outputs(folder, NEW)
    assert contents(folder) == before


def test_an_earlier_output_that_is_an_input_is_not_removed(folder):
    with pytest.raises(InputError, match="is an input"):
        write_outputs(folder, NEW, inputs=[folder / "flu" / ".." / "cases.csv"])
    assert (folder / "cases.csv").read_text() == "old list"


def test_names_cannot_leave_the_folder(folder):
    outside = folder.parent / "outside.txt"
    outside.write_text("kept")
    (folder / MANIFEST).write_text(f"../outside.txt\n{outside}\nreport.html")
    write_outputs(folder, {"report.html": ""})
    assert outside.read_text() == "kept"
    with pytest.raises(ValueError, match="inside the output folder"):
        write_outputs(folder, {"../outside.txt": ""})


def test_a_file_is_not_a_folder(folder):
    with pytest.raises(InputError, match="is a file"):
        write_outputs(folder / "notes.txt", NEW)
    with pytest.raises(InputError, match="Cannot write"):
        write_outputs(folder / "notes.txt" / "inside", NEW)
