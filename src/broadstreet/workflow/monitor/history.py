"""The history of signals: one SQLite file, changed by one transaction a run."""

import json
import re
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from broadstreet._errors import InputError
from broadstreet._version import __version__
from broadstreet.workflow.monitor.signals import Signal

FORMAT = 1
PATIENCE_SECONDS = 600.0
# Waiting in short spells lets Ctrl-C through.
_SPELL_SECONDS = 0.25

_SCHEMA = (
    "CREATE TABLE broadstreet_history (format INTEGER NOT NULL)",
    f"INSERT INTO broadstreet_history VALUES ({FORMAT})",
    """CREATE TABLE runs (
    as_of TEXT PRIMARY KEY,
    version TEXT NOT NULL,
    failures INTEGER NOT NULL
)""",
    """CREATE TABLE signals (
    id TEXT NOT NULL,
    disease TEXT NOT NULL,
    status TEXT NOT NULL CHECK (status IN ('new', 'ongoing', 'ended')),
    source TEXT NOT NULL,
    as_of TEXT NOT NULL REFERENCES runs,
    first_seen TEXT NOT NULL,
    last_seen TEXT NOT NULL,
    checked INTEGER NOT NULL,
    note TEXT NOT NULL,
    added_count INTEGER NOT NULL,
    cluster TEXT NOT NULL,
    cases TEXT NOT NULL,
    PRIMARY KEY (as_of, id)
)""",
)
_PLAIN = "id disease status source as_of first_seen last_seen checked note added_count".split()  # noqa: SIM905
_COLUMNS = ", ".join([*_PLAIN, "cluster", "cases"])


class History:
    """An open history. Nobody else can read or change it meanwhile."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def signals(self) -> list[Signal]:
        """Return every signal on every day, oldest first."""
        rows = self._connection.execute(f"SELECT {_COLUMNS} FROM signals ORDER BY as_of, id")
        signals = []
        for *plain, cluster, cases in rows:
            own = dict(zip(_PLAIN, plain, strict=True))
            own["checked"] = bool(own["checked"])
            try:
                signals.append(Signal(**own, cluster=json.loads(cluster), _cases=json.loads(cases)))
            except ValueError:
                raise sqlite3.DataError(f"the row of {own['id']} cannot be read") from None
            if not re.fullmatch(r"[a-z0-9-]+", own["id"]):  # it will name a file
                raise sqlite3.DataError(f"{own['id']!r} is not a signal's id")
        return signals

    def runs(self) -> Mapping[str, int]:
        """Return the days that were run, in order, with the number of checks that failed."""
        return dict(self._connection.execute("SELECT as_of, failures FROM runs ORDER BY as_of"))

    def record(self, day: str, signals: Sequence[Signal], failures: int) -> None:
        """Put these in place of whatever the history has for that day."""
        execute = self._connection.execute
        execute("DELETE FROM signals WHERE as_of = ?", [day])
        execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)", [day, __version__, failures])
        for signal in signals:
            row = [getattr(signal, name) for name in _PLAIN]
            row += [json.dumps(part, sort_keys=True) for part in (signal.cluster, signal._cases)]
            execute(f"INSERT INTO signals ({_COLUMNS}) VALUES ({', '.join('?' * len(row))})", row)


@contextmanager
def open_history(path: Path, patience: float = PATIENCE_SECONDS) -> Iterator[History]:
    """Wait for any other run, and keep the changes only if the block ends well."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {path.parent}: {error.strerror}. Check 'out' and 'history'."
        ) from None
    try:
        # The rollback journal, unlike a write-ahead log, works on a network drive.
        with closing(sqlite3.connect(path, _SPELL_SECONDS, isolation_level=None)) as connection:
            _lock(connection, patience)
            _check_format(connection, path)
            yield History(connection)
            connection.execute("COMMIT")
    except sqlite3.Error as error:
        raise InputError(_explain(error, path)) from error


def _lock(connection: sqlite3.Connection, patience: float) -> None:
    deadline = time.monotonic() + patience
    while True:
        try:
            connection.execute("BEGIN EXCLUSIVE")
            return
        except sqlite3.OperationalError as error:
            if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise


def _check_format(connection: sqlite3.Connection, path: Path) -> None:
    tables = [name for (name,) in connection.execute("SELECT name FROM sqlite_master")]
    if not tables:
        for statement in _SCHEMA:
            connection.execute(statement)
    elif "broadstreet_history" not in tables:
        raise InputError(f"{path} is some other database. Set 'history' to another file.")
    (found,) = connection.execute("SELECT max(format) FROM broadstreet_history").fetchone()
    if found != FORMAT:
        raise InputError(
            f"{path} is a history of format {found}, and this broadstreet reads format {FORMAT}. "
            "Upgrade broadstreet. The file was not changed."
        )


def _code(error: sqlite3.Error) -> int:
    """The low byte is the general cause."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _explain(error: sqlite3.Error, path: Path) -> str:
    access = "Check that it is a file, and that you may write to it and to its folder."
    remedies = {
        sqlite3.SQLITE_BUSY: "Another run or program has it open. Run again when that is done.",
        sqlite3.SQLITE_FULL: "Free some space, and run again.",
        sqlite3.SQLITE_IOERR: "Check that the drive is connected and not full, and run again.",
        sqlite3.SQLITE_READONLY: access,
        sqlite3.SQLITE_CANTOPEN: access,
    }
    damaged = "It is damaged or is no history. Restore a backup, or move it away to start afresh."
    remedy = remedies.get(_code(error), damaged)
    return f"Cannot use the history {path}: {error}. {remedy} This run recorded nothing."
