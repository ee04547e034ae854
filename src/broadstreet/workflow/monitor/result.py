"""What a run of the monitor returns."""

import textwrap
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from broadstreet._errors import counted, listing
from broadstreet.data.ledger import Ledger
from broadstreet.inference.jsonable import jsonable, public_fields
from broadstreet.inference.wording import format_pvalue
from broadstreet.workflow.monitor.checks import Check
from broadstreet.workflow.monitor.signals import Signal

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MonitorResult:
    """One day's signals, or those of every day of a replay.

    Attributes:
        as_of: The day, or the last day of a replay.
        replay: The first and last day of a replay; None for a daily run.
        signals: New, ongoing and ended signals. A replay has each once for each of its days.
        checks: What each method made of each disease. A replay leaves out the quiet ones.
        failures: How many checks failed, or found their disease missing.
        warnings: What may make this run miss or misjudge a signal.
        inputs: What became of the rows of each input.
        hide_below: In a public result, the threshold for counts; otherwise None.
    """

    as_of: str
    replay: tuple[str, str] | None
    signals: tuple[Signal, ...]
    checks: tuple[Check, ...]
    failures: int
    warnings: tuple[str, ...]
    inputs: tuple[Ledger, ...]
    hide_below: int | None = None
    _report: Path = field(default_factory=Path)
    _area_names: Mapping[str, str] | None = None

    @property
    def report(self) -> Path:
        """The page that this run wrote."""
        return self._report

    @property
    def new_signals(self) -> tuple[Signal, ...]:
        return tuple(signal for signal in self.signals if signal.status == "new")

    @property
    def finding(self) -> str:
        """The outcome in plain words."""
        tally = Counter(signal.status for signal in self.signals)
        new = counted(tally["new"], "new signal") if tally["new"] else "no new signal"
        if self.replay:
            text = f"From {self.replay[0]} to {self.replay[1]} there would have been {new}."
        else:
            others = "".join(f", {tally[s]:,} {s}" for s in ("ongoing", "ended") if tally[s])
            text = f"As of {self.as_of}: {new}{others}."
        return text + f" {counted(self.failures, 'check')} could not be made." * bool(self.failures)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as it appears in JSON."""
        own = jsonable(public_fields(self))
        return {"format_version": FORMAT_VERSION, "finding": self.finding, **own}

    def _raised_by(self, check: Check) -> list[Signal]:
        """Return the signals of a check's clusters, in the order of those."""
        subject = (check.as_of, check.disease, check.source)
        own = (s for s in self.signals if (s.as_of, s.disease, s.source) == subject)
        seen = (s for s in own if s.checked and s.status != "ended")
        return sorted(seen, key=lambda signal: signal.cluster.get("rank") or 0)

    def _text(self) -> str:
        """Return the printout, without warnings."""
        lines = [self.finding]
        for signal in self.signals:
            if signal.status == "new" or not self.replay:
                label = signal.as_of if self.replay else signal.status
                lines.append(f"\n  {label:<8} {signal.disease} ({signal.id})")
                lines += _indented(f"{_figures(signal, self._area_names)} {signal.note}".strip())
        return "\n".join(lines)

    def __repr__(self) -> str:
        return "\n".join([self._text(), *(f"Warning: {text}" for text in self.warnings)])


def _figures(signal: Signal, names: Mapping[str, str] | None) -> str:
    """The printout often goes to a log, so it names areas but never a case's own place."""
    cluster = signal.cluster
    if signal.last_seen != signal.as_of or cluster.get("observed") is None:
        return f"Seen from {signal.first_seen} to {signal.last_seen}."
    where = "in one cluster" if signal.source == "scan" else "in all"
    if names and (areas := cluster.get("locations")) and names.keys() >= set(areas):
        where = "in " + listing((names[area] for area in areas), 3)
    text = (
        f"{counted(cluster['observed'], 'case')} {where} since {cluster['start']}, where "
        f"{cluster['expected']:,.{1 if cluster['expected'] >= 1 else 2}f} were expected"
    )
    if cluster.get("pvalue") is not None:
        text += f" (p = {format_pvalue(cluster['pvalue'])})"
    if signal.status == "ongoing" and signal.added_count is not None:
        text += f"; {signal.added_count:,} added"
    return text + "."


def _indented(text: str) -> list[str]:
    margin = " " * 11
    return textwrap.wrap(
        text, 100, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False
    )
