"""What became of every row of one input."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from broadstreet._errors import InputError, listing


@dataclass(frozen=True)
class LeftOut:
    """Rows that were not used, numbered as in the user's spreadsheet, and why."""

    reason: str
    rows: tuple[int, ...]


@dataclass(frozen=True)
class Ledger:
    """One input's name, the choices made in reading it, and the rows left out."""

    source: str
    rows_read: int
    columns: Mapping[str, str] = field(default_factory=dict)  # role: header
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    skip_bad_rows: bool = False
    # The files behind it, which no output may replace or name.
    paths: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def rows_used(self) -> int:
        return self.rows_read - len({row for group in self.left_out for row in group.rows})

    def note(self, text: str) -> Self:
        return replace(self, notes=(*self.notes, text))

    def warn(self, text: str) -> Self:
        return replace(self, warnings=(*self.warnings, text))

    def leave_out(self, rows: Iterable[int], reason: str) -> Self:
        """Record sound rows that this analysis does not need."""
        group = LeftOut(reason, tuple(sorted(map(int, rows))))
        return replace(self, left_out=(*self.left_out, group)) if group.rows else self

    def reject(self, rows: Iterable[int], cause: str, remedy: str, *, example: str = "") -> Self:
        """Stop on unusable rows, or record them if the user asked to skip such rows.

        `example` may quote a cell. It appears in the error alone, never in a saved report.
        """
        numbers = sorted(map(int, rows))
        if not numbers:
            return self
        where = f"{self.source}, row{'s' * (len(numbers) > 1)} {listing(numbers)}"
        if self.skip_bad_rows:
            return self.leave_out(numbers, cause).warn(f"Left out {where}: {cause}.")
        quoted = f" ({example})" if example else ""
        raise InputError(
            f"{where}: {cause}{quoted}. {remedy} To go on without such rows, add --skip-bad-rows."
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "rows_read": self.rows_read,
            "rows_used": self.rows_used,
            "columns": dict(self.columns),
            "notes": list(self.notes),
            "left_out": [{"reason": g.reason, "rows": list(g.rows)} for g in self.left_out],
        }
