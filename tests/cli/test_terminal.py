"""Starting, stopping and writing, whatever the console."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import broadstreet as bs
from broadstreet._packages import METHOD_PACKAGES
from broadstreet.cli import main
from broadstreet.cli.terminal import on_first_compile, say_compiling


def modules_after(line):
    code = f"import sys, broadstreet.cli as c; c.main({line.split()}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    return set(done.stdout.decode(errors="replace").split())


@pytest.mark.parametrize("line", ["--help", "--version"])
def test_help_and_version_import_nothing_heavy(line):
    assert not modules_after(line) & {"numpy", "pandas", "numba", "scipy"}


def test_a_method_imports_only_its_own_package():
    assert modules_after("test k2 --help") & set(METHOD_PACKAGES) == {"broadstreet.risk"}


def test_the_version(cli):
    assert cli("--version").out == f"broadstreet {bs.__version__}\n"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("scna", "Did you mean 'scan'"),
        ("knox", "Did you mean 'test knox'"),
        ("test knx", "Did you mean 'knox'"),
        ("test k2", "CASES"),
        ("test knox cases.csv --distance 2", "--time"),
        ("test k2 risk.csv --sede 2", "--seed"),
        ("test dat 1,2,3 --unit week", "--unit"),
        ("test k2 risk.csv --column cases=ill", "no column 'ill'"),
        ("test k2 .", "folder"),
    ],
)
def test_usage_errors(cli, line, words):
    run = cli(line)
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def fail_with(monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr("broadstreet.risk._k2.one_factor", fail)


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (KeyboardInterrupt(), 130, "Stopped."),
        (MemoryError(), 2, "ran out of memory"),
        (PermissionError(13, "Permission denied", "study.csv"), 2, "study.csv"),
    ],
)
def test_failures_become_messages(cli, monkeypatch, error, status, words):
    fail_with(monkeypatch, error)
    run = cli("test k2 risk.csv --out results")
    assert (run.status, run.out) == (status, "")
    assert words in run.err
    assert not Path("results").exists()


def test_an_unwritable_folder_is_refused_before_the_work(cli, monkeypatch):
    fail_with(monkeypatch, AssertionError("the work began"))
    assert "is a file" in cli("test k2 risk.csv --out cases.csv/results").err

    def deny(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "touch", deny)
    run = cli("test k2 risk.csv --out results")
    assert run.status == 2
    assert "Cannot write to results" in run.err


@pytest.mark.parametrize("code_page", ["ascii", "cp437", "cp1252"])
def test_legacy_code_pages(cli, monkeypatch, code_page):
    Path("far.csv").write_text("level,cases,controls\n≥40,7,9\nŐr東\x1b,6,19\n", encoding="utf-8")
    stream = io.TextIOWrapper(io.BytesIO(), encoding=code_page)
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(["test", "k2", "far.csv"]) == main(["test", "k2", "--help"]) == 0
    assert b"Or? " in stream.buffer.getvalue()


def test_a_closed_pipe_does_not_stop_the_report(cli, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(["test", "k2", "risk.csv", "--out", "results"]) == 0
    assert Path("results/report.html").exists()


def test_help_into_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    words = [sys.executable, "-m", "broadstreet", "--help"]
    done = subprocess.run(words, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert done.stderr == b""


def test_compiling_is_announced_once(capsys):
    first, second = numba.njit(lambda: 1), numba.njit(lambda: 2)
    for announcements in (1, 0):
        with on_first_compile(say_compiling):
            assert first() + second() == 3
        assert capsys.readouterr().err.count("first run") == announcements
