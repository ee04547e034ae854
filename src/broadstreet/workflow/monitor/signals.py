"""Signals, and the rule by which one day's clusters continue those of earlier days."""

import hashlib
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, Literal

Status = Literal["new", "ongoing", "ended"]

# A signal's JSON has all of these, null where they do not apply or are hidden.
CLUSTER_FIELDS = tuple(
    """rank locations start end direction observed expected relative_risk relative_risk_interval
    population llr score pvalue gumbel_pvalue recurrence_days centre_id centre radius axis_ratio
    angle""".split()  # noqa: SIM905
)


@dataclass(frozen=True, kw_only=True)
class Signal:
    """One signal as it stood on one day.

    Attributes:
        id: The same on every day, and safe as a file's name.
        disease: The disease, or 'all' if the file names none.
        status: 'new', 'ongoing' or 'ended'.
        source: 'scan', 'cusum' or 'historical_limits'.
        as_of: The day of the run.
        first_seen: The first day on which it was signalled.
        last_seen: The latest such day, to which `cluster` belongs.
        checked: False if the disease could not be analysed, so that the signal was kept open.
        note: Why it ended, was not checked, or is tied to another signal.
        cluster: The fields of a scan's cluster. In JSON they stand beside the others.
        added_count: How many of its cases it did not have when it was last seen.
        added_cases: Their ids, or row numbers if there are no ids.
    """

    id: str
    disease: str
    status: Status
    source: str
    as_of: str
    first_seen: str
    last_seen: str
    checked: bool = True
    note: str = ""
    cluster: Mapping[str, Any] = field(default_factory=dict, repr=False)
    added_count: int | None = 0
    added_cases: tuple[str, ...] | None = field(default=(), repr=False)
    _cases: Mapping[str, int] = field(default_factory=dict, repr=False)  # counts by identity

    def to_dict(self) -> dict[str, Any]:
        """Return the signal as it appears in JSON."""
        own = {k: v for k, v in vars(self).items() if k not in ("cluster", "_cases")}
        own["added_cases"] = None if self.added_cases is None else list(self.added_cases)
        return own | {name: self.cluster.get(name) for name in CLUSTER_FIELDS}


@dataclass(frozen=True, eq=False)
class Excess:
    """A cluster, or a rise in the totals, that passed the threshold. Lists have an item a row."""

    cluster: Mapping[str, Any]
    identities: Sequence[str]
    counts: Sequence[int]
    labels: Sequence[str]
    rows: Sequence[int]

    @property
    def cases(self) -> dict[str, int]:
        totals: dict[str, int] = {}
        for identity, number in zip(self.identities, self.counts, strict=True):
            totals[identity] = totals.get(identity, 0) + number
        return totals


def disease_key(name: str) -> str:
    """Names that differ only in capitals or spaces are one disease."""
    return "".join(name.casefold().split())


def follow(
    day: str, disease: str, source: str, found: Sequence[Excess], record: Sequence[Signal]
) -> list[Signal]:
    """Return a signal for each excess, in order, and then those that have ended.

    `record` has every day of this disease's signals from this source, oldest first. Statuses
    depend only on the days before `day`. This day and later ones lend their ids, so that running
    a day again makes no second signal.
    """
    past = [signal for signal in record if signal.as_of < day]
    latest = {signal.id: signal for signal in past}
    sets = [excess.cases for excess in found]
    shared = _shared(sets, past)
    ids = _pair(shared, {name for name, signal in latest.items() if signal.status != "ended"})
    later = [signal for signal in record if signal.id not in latest]
    unpaired = [{} if position in ids else cases for position, cases in enumerate(sets)]
    ids |= _pair(_shared(unpaired, later), {s.id for s in later if s.as_of == day})
    fresh = (name for name in _ids(day, disease, source) if all(s.id != name for s in record))

    signals = []
    for position, (excess, cases) in enumerate(zip(found, sets, strict=True)):
        name = ids.get(position) or next(fresh)
        parents = [other for at, other in shared if at == position]
        parent = latest[name if name in parents else parents[0]] if parents else None
        added = {k: n - (parent._cases.get(k, 0) if parent else 0) for k, n in cases.items()}
        rows = zip(excess.identities, excess.labels, strict=True)
        signals.append(
            Signal(
                id=name,
                disease=disease,
                status="ongoing" if parent else "new",
                source=source,
                as_of=day,
                first_seen=latest[name].first_seen if name in latest else day,
                last_seen=day,
                note=_lineage(name, parent),
                cluster=excess.cluster,
                added_count=sum(max(number, 0) for number in added.values()),
                added_cases=tuple(dict.fromkeys(label for k, label in rows if added[k] > 0)),
                _cases=cases,
            )
        )
    heirs = {other: signals[at].id for at, other in shared}
    continued = {signal.id for signal in signals}
    for signal in (s for s in open_signals(day, record) if s.id not in continued):
        why = "It no longer reaches the threshold."
        if signal.id in heirs:
            why = f"It has merged into {heirs[signal.id]}."
        elif signal.as_of == day:
            why = "An earlier run of this day signalled it, and this run does not."
        signals.append(carried(signal, day, "ended", why))
    return signals


def open_signals(day: str, record: Sequence[Signal]) -> list[Signal]:
    """Return what `day` must account for: signals left open, and those it first raised itself."""
    latest = {signal.id: signal for signal in record if signal.as_of < day}
    raised = [signal for signal in record if signal.as_of == day and signal.id not in latest]
    return sorted(
        [signal for signal in latest.values() if signal.status != "ended"] + raised,
        key=lambda signal: signal.id,
    )


def carried(signal: Signal, day: str, status: Status, note: str, *, checked: bool = True) -> Signal:
    """Return a signal on a day that has no cluster for it."""
    return replace(
        signal, as_of=day, status=status, note=note, checked=checked, added_count=0, added_cases=()
    )


def _shared(
    sets: Sequence[Mapping[str, int]], record: Sequence[Signal]
) -> dict[tuple[int, str], int]:
    """Count the cases that each excess shares with all that each signal has held; oldest first."""
    held: dict[str, set[str]] = {}
    for signal in record if sets else ():
        held.setdefault(signal.id, set()).update(signal._cases)
    return {
        (position, name): common
        for position, cases in enumerate(sets)
        for name, identities in held.items()
        if (common := len(identities.intersection(cases)))
    }


def _pair(shared: Mapping[tuple[int, str], int], preferred: Collection[str]) -> dict[int, str]:
    """Give each id to one excess: preferred signals first, then by the most cases shared."""
    ids: dict[int, str] = {}
    for position, name in sorted(shared, key=lambda at: (at[1] not in preferred, -shared[at])):
        if position not in ids and name not in ids.values():
            ids[position] = name
    return ids


def _lineage(name: str, parent: Signal | None) -> str:
    if parent is not None and parent.id != name:
        return f"It has split from {parent.id}."
    if parent is not None and parent.status == "ended":
        return f"It is back, having last been seen on {parent.last_seen}."
    return ""


def _ids(day: str, disease: str, source: str) -> Iterator[str]:
    """The digest tells apart names with the same plain letters. It holds nothing of any case."""
    plain = unicodedata.normalize("NFKD", disease.casefold()).encode("ascii", "ignore").decode()
    slug = re.sub(r"[^a-z0-9]+", "-", plain).strip("-")[:30].rstrip("-") or "disease"
    for number in count():
        text = f"{disease_key(disease)} {source} {day} {number}"
        yield f"{slug}-{day.replace('-', '')}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"
