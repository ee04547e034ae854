import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from broadstreet import InputError
from broadstreet.workflow.monitor.history import open_history
from tests.workflow.monitor.made_up import line_list, run, statuses

# Records days in a process of its own. With a cache of one page, SQLite has to change the file
# before the commit, and the handler can end the process at any instruction.
WRITER = """
import itertools, os, sys
from pathlib import Path
from broadstreet.workflow.monitor.history import open_history
from broadstreet.workflow.monitor.signals import Excess, follow

path, days, fatal = Path(sys.argv[1]), sys.argv[2].split(), int(sys.argv[3])
steps = itertools.count(1)
for day in days:
    with open_history(path) as history:
        history._connection.execute("PRAGMA cache_size = 1")
        if fatal:
            die = lambda: next(steps) == fatal and os._exit(9)
            history._connection.set_progress_handler(die, 1)
        groups = [[f"{group} {case}" for case in range(900)] for group in range(3)]
        found = [Excess({}, cases, [1] * 900, cases, []) for cases in groups]
        history.record(day, follow(day, "Flu", "scan", found, history.signals()), 0)
    print(day, next(steps), flush=True)
"""


def writer(path, days, fatal=0):
    words = [sys.executable, "-c", WRITER, str(path), " ".join(days), str(fatal)]
    return subprocess.Popen(words, stdout=subprocess.PIPE, text=True)


def write(path, days, fatal=0):
    with writer(path, days, fatal) as process:
        return process.stdout.read(), process.wait()


def contents(path):
    with open_history(path) as history:
        assert history._connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return dict(history.runs()), history.signals()


def test_a_history_of_format_1_is_continued(tmp_path):
    """Every later release must pass this with the same dump."""
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as connection:
        connection.executescript(Path(__file__).with_name("history-1.sql").read_text("utf-8"))
    # Measles has ids; the cases of Mumps are known by their content.
    cases = line_list()
    twins = cases[cases["disease"] == "Measles"].assign(disease="Mumps", id=None)
    result = run(tmp_path, "2024-06-22", line_list(twins))
    assert [(s.id[:-7], s.status, s.added_count) for s in result.signals] == [
        ("measles-20240621", "ongoing", 1),
        ("mumps-20240621", "ongoing", 1),
    ]


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    contents(path := tmp_path / "h.sqlite")
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE broadstreet_history SET format = 2")
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        contents(path)
    assert path.read_bytes() == before


def test_other_files_are_refused_and_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other")) as connection:
        connection.execute("CREATE TABLE patients (name)")
    (tmp_path / "text").write_text("date,x,y\n" * 50)
    for name, said in (("other", "some other database"), ("text", "is no history")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=said):
            contents(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


def test_a_death_at_any_step_of_a_rerun_loses_nothing(tmp_path):
    write(path := tmp_path / "h.sqlite", ["d1", "d2"])
    before, intact, torn = contents(path), path.read_bytes(), 0
    steps = int(write(path, ["d2"], fatal=-1)[0].split()[1])
    for fatal in range(1, steps - 4, steps // 16):
        intact = path.read_bytes()
        assert write(path, ["d2"], fatal)[1] == 9
        torn += path.read_bytes() != intact
        assert contents(path) == before
    assert torn, "no death came while the file was half written"


def test_a_kill_from_outside_keeps_every_finished_day_whole(tmp_path):
    for finished in (0, 1, 4):
        path = tmp_path / f"{finished}.sqlite"
        with writer(path, [f"d{day:03d}" for day in range(500)]) as process:
            told = [process.stdout.readline().split()[0] for _ in range(finished)]
            process.kill()
        runs, signals = contents(path)
        assert set(told) <= set(runs)
        assert [signal.as_of for signal in signals] == [day for day in runs for _ in range(3)]


def test_a_full_database_loses_nothing(tmp_path):
    write(path := tmp_path / "h.sqlite", ["d1"])
    before = contents(path)

    def overfill():
        with open_history(path) as history:
            history._connection.execute("PRAGMA max_page_count = 1")  # no larger than it is
            history.record("d1", [], 0)
            later = [replace(s, as_of="d2", note="x" * 50_000) for s in before[1]]
            history.record("d2", later, 0)

    with pytest.raises(InputError, match="Free some space"):
        overfill()
    assert contents(path) == before


def test_when_the_system_refuses_to_write_the_signal_is_still_new_next_time(tmp_path):
    resource = pytest.importorskip("resource")
    run(tmp_path, "2024-06-10")
    before, limits = (
        contents(tmp_path / "history.sqlite"),
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    for room in (0, 100_000):  # none for the history; none for the report
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            with pytest.raises(InputError, match="Cannot"):
                run(tmp_path, "2024-06-21")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert contents(tmp_path / "history.sqlite") == before
    assert statuses(run(tmp_path, "2024-06-22")) == [("Measles", "new")]


def test_processes_at_once_lose_nothing(tmp_path):
    path, days = tmp_path / "h.sqlite", [f"d{day:02d}" for day in range(12)]
    with ThreadPoolExecutor(3) as threads:
        ends = list(threads.map(lambda own: write(path, own)[1], [days[::2], days[1::2], days]))
    runs, signals = contents(path)
    assert (ends, list(runs), len(signals)) == ([0, 0, 0], days, 36)
    assert len({signal.id for signal in signals}) == 3


def test_whole_runs_at_once_make_one_signal(tmp_path):
    days = ["2024-06-22", "2024-06-21", "2024-06-22"]
    with ThreadPoolExecutor(3) as threads:
        results = list(threads.map(lambda day: run(tmp_path, day), days))
    signals = contents(tmp_path / "history.sqlite")[1]
    assert [signal.as_of for signal in signals] == sorted(set(days))
    assert {s.id for s in signals} == {result.signals[0].id for result in results}
    assert len({s.id for s in signals}) == 1
    assert all(f"{day}/report.html" in (tmp_path / "index.html").read_text("utf-8") for day in days)


def test_waiting_for_another_run_has_an_end(tmp_path):
    path = tmp_path / "h.sqlite"
    with open_history(path), pytest.raises(InputError, match="Another run"), open_history(path, 0):
        pass
