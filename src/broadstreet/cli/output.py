"""Showing and saving a result."""

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from broadstreet._errors import InputError
from broadstreet.cli.terminal import say, tell
from broadstreet.data.ledger import Ledger
from broadstreet.inference.jsonable import json_text
from broadstreet.inference.result import Result

DEFAULT_HIDE_BELOW = 5

_FILE_ENDINGS = (".html", ".htm", ".pdf", ".docx", ".csv", ".xlsx", ".json", ".geojson", ".txt")


@dataclass
class Output:
    """The options --json, --out, --public and --hide-below."""

    json: bool = False
    out: Path | None = None
    public: bool = False
    hide_below: int = DEFAULT_HIDE_BELOW
    _told: set[tuple[str, str]] = field(default_factory=set)

    def check(self) -> None:
        """Refuse now what would otherwise fail after the long work."""
        if self.public:
            from broadstreet.report.public import check_hide_below

            check_hide_below(self.hide_below)
        if self.out is not None:
            _check_writable(self.out)
            if self.out.suffix.lower() in _FILE_ENDINGS and not self.out.is_dir():
                raise InputError(
                    f"--out names a folder, which gets several files. Leave off {self.out.suffix}."
                )

    def describe(self, ledgers: Iterable[Ledger]) -> None:
        """Say how each input was read. That may quote rows and counts, so it is never public."""
        for ledger in () if self.public else ledgers:
            if ledger.columns:
                chosen = ", ".join(f"{role} = '{name}'" for role, name in ledger.columns.items())
                self._tell_once(f"Columns of {ledger.source}", [chosen])
            self._tell_once("Note", ledger.notes)
            self._tell_once("Warning", ledger.warnings)

    def shown(self, result: Result) -> Result:
        """Return the result in the form that may be printed, after giving its remarks."""
        if self.public:
            from broadstreet.report.public import public_result

            result = public_result(result, self.hide_below)
        self.remark(result.inputs, result.notes, result.warnings)
        return result

    def remark(
        self, ledgers: Sequence[Ledger], notes: Iterable[str], warnings: Iterable[str]
    ) -> None:
        """Say what became of the inputs, and give any notes and warnings not yet given."""
        self.describe(ledgers)
        for ledger in ledgers:
            groups = (f"{len(group.rows):,} ({group.reason})" for group in ledger.left_out)
            if left_out := "; ".join(groups):
                self._tell_once(f"Rows of {ledger.source} left out", [left_out])
        self._tell_once("Note", notes)
        self._tell_once("Warning", warnings)

    def present(self, result: Result) -> None:
        """Print the result and write its files. JSON comes last, so it means that all went well."""
        shown = self.shown(result)
        if not self.json:
            say(shown._text())
        if self.out is not None:
            report = result.save(self.out, public=self.public, hide_below=self.hide_below)
            tell(str(report), "Report")
        if self.json:
            say_json(shown.to_dict())

    def _tell_once(self, label: str, texts: Iterable[str]) -> None:
        for text in texts:
            if (label, text) not in self._told:
                self._told.add((label, text))
                tell(text, label)


def say_json(data: object) -> None:
    say(json_text(data).rstrip("\n"))


def _check_writable(folder: Path) -> None:
    """Try a write, since permissions alone do not tell on Windows or on network drives."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"--out names a folder, but {nearest} is a file. Choose another name.")
        trial = nearest / f".broadstreet-{secrets.token_hex(4)}"
        trial.touch(exist_ok=False)
        trial.unlink()
    except (OSError, StopIteration) as error:
        cause = getattr(error, "strerror", None) or "there is no such drive"
        raise InputError(
            f"Cannot write to {folder}: {cause}. Choose a folder for --out that you may write to."
        ) from None
