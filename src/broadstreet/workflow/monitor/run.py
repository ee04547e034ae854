"""`monitor`: check every disease, follow its signals, and record the day."""

import datetime as dt
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

import pandas as pd

from broadstreet._errors import InputError, listing
from broadstreet.data.clock import Moment
from broadstreet.report.public import check_hide_below
from broadstreet.workflow.cluster import run_jobs
from broadstreet.workflow.monitor.caseload import Caseload, load
from broadstreet.workflow.monitor.checks import Check, Job, run_check
from broadstreet.workflow.monitor.config import Config, ConfigLike, in_keys, parse_day, read_config
from broadstreet.workflow.monitor.history import open_history
from broadstreet.workflow.monitor.outputs import write_index, write_run
from broadstreet.workflow.monitor.public import public_run, public_signal
from broadstreet.workflow.monitor.result import MonitorResult
from broadstreet.workflow.monitor.signals import Signal, carried, disease_key, follow, open_signals

MOST_REPLAY_DAYS = 3_660
_URGENCY = {"new": 0, "ongoing": 1, "ended": 2}


def monitor(
    config: ConfigLike,
    *,
    as_of: Moment | None = None,
    replay: tuple[Moment, Moment] | None = None,
    out: str | os.PathLike[str] | None = None,
    public: bool = False,
    hide_below: int = 5,
    workers: int | None = None,
    executor: Executor | None = None,
) -> MonitorResult:
    """Check each disease for clusters that reach the present, and keep a history of the signals.

    By default each disease has a prospective space-time permutation scan of its last 365 days,
    for clusters of up to 30 days, and signals at a recurrence interval of 100 days. A cluster
    continues an earlier signal of its disease when they share a case.

    Args:
        config: A TOML file, or a dictionary of the same keys. `cases` and `out` are enough.
        as_of: The day to run, by default today. Later cases are ignored.
        replay: A first and last day. Shows what would have been signalled on each, starting with
            no signals, and leaves the history alone.
        out: A folder for the reports, in place of the configuration's. The history stays put.
        public: Return a result that may be published, and write it to the subfolder `public`.
        hide_below: In a public result, counts under this are hidden.
        workers: How many cores to use; by default all. It never changes the result.
        executor: A concurrent.futures executor, such as a Dask client's, to run the replicates on.
    """
    days = _days(as_of, replay)
    threshold = check_hide_below(hide_below) if public else None
    settings = read_config(config)
    folder = settings.out if out is None else Path(out)
    folder = folder / "public" if public else folder
    try:
        caseload = load(settings, days[-1])
    except InputError as error:
        raise InputError(in_keys(str(error))) from None
    checks = check_days(settings, caseload, days, workers, executor, drawn=replay is None)
    unplaced = caseload.unplaced(settings, days[0], days[-1])

    def publish(name: str, record: Sequence[Signal]) -> tuple[MonitorResult, MonitorResult]:
        full = _result(settings, caseload, unplaced, days, checks, record, replay is not None)
        shown = full if threshold is None else public_run(full, threshold)
        return full, replace(shown, _report=write_run(folder / name, shown, caseload, unplaced))

    if replay is not None:
        return publish(f"replay-{days[0]}-to-{days[-1]}", [])[1]
    # The reports come before the commit, so that no signal is recorded without being shown.
    with open_history(settings.history) as history:
        full, shown = publish(str(days[0]), history.signals())
        history.record(full.as_of, full.signals, full.failures)
        signals = [public_signal(signal) if public else signal for signal in history.signals()]
        write_index(folder, signals, history.runs(), threshold)
    return shown


def _days(as_of: Moment | None, replay: tuple[Moment, Moment] | None) -> list[dt.date]:
    today = dt.date.today()
    if replay is None:
        first = last = today if as_of is None else parse_day(as_of, "as_of")
    elif as_of is not None:
        raise InputError("--replay gives the days, so leave out --as-of.")
    elif not isinstance(replay, tuple | list) or len(replay) != 2:
        raise InputError("--replay takes a first and a last day, as in 2024-01-01 2024-03-31.")
    else:
        first, last = (parse_day(end, "replay") for end in replay)
    if last > today:
        raise InputError(f"{last} is still to come: today is {today}. Check the date.")
    if not 0 <= (last - first).days < MOST_REPLAY_DAYS:
        raise InputError(
            f"--replay cannot run from {first} to {last}. Give the earlier day first, and at most "
            f"{MOST_REPLAY_DAYS:,} days."
        )
    return [first + dt.timedelta(days) for days in range((last - first).days + 1)]


def check_days(
    config: Config,
    caseload: Caseload,
    days: Sequence[dt.date],
    workers: int | None,
    executor: Executor | None,
    *,
    drawn: bool,
) -> list[Check]:
    """Run every check. None depends on another or on the history, so any may run at once."""
    jobs = [
        Job(day, disease, source, config.rule(disease))
        for day in days
        for disease in caseload.diseases(day)
        for source in config.rule(disease).sources
    ]

    def work(job: Job, share: int) -> Check:
        check = run_check(job, caseload, share, executor)
        return check if drawn else replace(check, _result=None)

    return run_jobs(work, jobs, workers=workers, executor=executor, label="Checking diseases")


def follow_days(
    config: Config, days: Sequence[dt.date], checks: Sequence[Check], record: Sequence[Signal]
) -> tuple[list[Signal], list[Check]]:
    """Return the signals of these days, and a check for each disease that has gone missing."""
    threads: dict[tuple[str, str], list[Signal]] = {}
    for signal in record:
        threads.setdefault((disease_key(signal.disease), signal.source), []).append(signal)
    made = {(c.as_of, disease_key(c.disease), c.source): c for c in checks}
    subjects = sorted({*threads, *(key[1:] for key in made)})
    signals, missing = [], []
    for day in days:
        today = []
        for subject in subjects:
            thread, check = threads.setdefault(subject, []), made.get((str(day), *subject))
            if check is not None and check.outcome != "failed":
                own = follow(str(day), check.disease, check.source, check._found, thread)
            else:
                own = [_unchecked(s, day, config, check) for s in open_signals(str(day), thread)]
            if check is None and own and subject[1] in config.rule(own[0].disease).sources:
                job = Job(day, own[0].disease, subject[1], config.rule(own[0].disease))
                gone = "It has a signal, but no row in the file. Was it renamed or left out?"
                missing.append(job.check("missing", gone))
            thread += own
            today += own
        signals += sorted(today, key=lambda signal: _URGENCY[signal.status])
    return signals, missing


def _unchecked(signal: Signal, day: dt.date, config: Config, failed: Check | None) -> Signal:
    """Only a check that was made, or the passing of the longest cluster, ends a signal."""
    rule, status = config.rule(signal.disease), signal.status
    status = status if signal.as_of == str(day) else "ongoing"
    if failed is not None:
        note = "It is kept open, as its disease could not be checked."
    elif signal.source not in rule.sources:
        status, note = "ended", "The configuration no longer asks for this check."
    elif (day - dt.date.fromisoformat(signal.last_seen)).days > rule.max_duration:
        status, note = "ended", "Its disease has been missing for longer than a cluster can last."
    else:
        note = "It is kept open, as its disease is missing from the file."
    return carried(signal, str(day), status, note, checked=False)


def _result(
    config: Config,
    caseload: Caseload,
    unplaced: pd.DataFrame,
    days: Sequence[dt.date],
    checks: Sequence[Check],
    record: Sequence[Signal],
    is_replay: bool,
) -> MonitorResult:
    signals, missing = follow_days(config, days, checks, record)
    checks = [*checks, *missing]
    warnings = [*_check_warnings(checks), *caseload.warnings(config, days[-1], unplaced)]
    if not checks:
        warnings.append("The configuration turns off every check, so nothing was monitored.")
    return MonitorResult(
        as_of=str(days[-1]),
        replay=(str(days[0]), str(days[-1])) if is_replay else None,
        signals=tuple(signals),
        checks=tuple(check for check in checks if check.outcome != "quiet" or not is_replay),
        failures=sum(check.outcome in ("failed", "missing") for check in checks),
        warnings=tuple(map(in_keys, warnings)),
        inputs=caseload.ledgers(unplaced),
        _area_names=caseload.area_names,
    )


def _check_warnings(checks: Sequence[Check]) -> Iterator[str]:
    """Say each thing once, with the diseases that it concerns. Failures come first."""
    failures = [
        (f"Not checked. {c.message}", c) for c in checks if c.outcome in ("failed", "missing")
    ]
    diseases: dict[str, dict[str, None]] = {}
    for text, check in failures + [(text, c) for c in checks for text in c.warnings]:
        diseases.setdefault(text, {})[check.disease] = None
    for text, names in diseases.items():
        yield f"{listing(names, 10)}: {text}"
