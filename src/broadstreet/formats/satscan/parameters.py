"""A parameter file, with each value checked when it is asked for."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from broadstreet._errors import InputError, suggestion
from broadstreet.formats.satscan import keys
from broadstreet.formats.satscan.text import read_lines, shown, to_number

Choice = TypeVar("Choice")

_SWITCHES = {"y": True, "yes": True, "1": True, "n": False, "no": False, "0": False}
_KNOWN = {
    key.lower(): key for key in (*keys.DEFAULTS, *keys.REFUSED, *keys.NOT_WRITTEN, *keys.MAIL)
}


@dataclass(frozen=True)
class Parameters:
    path: Path
    given: Mapping[str, str]  # by each key's usual spelling

    def text(self, key: str) -> str:
        return self.given.get(key) or keys.DEFAULTS.get(key, "")

    def error(self, key: str, problem: str) -> InputError:
        value = self.text(key)
        setting = f"{key}={shown(value)[1:-1]}" if value else key
        default = " (its default)" * (bool(value) and not self.given.get(key))
        return InputError(f"{self.path.name}: {setting}{default} {problem}")

    def switch(self, key: str) -> bool:
        if (answer := _SWITCHES.get(self.text(key).lower())) is None:
            raise self.error(key, "must be y or n.")
        return answer

    def number(self, key: str, least: float, most: float, *, above: bool = False) -> float:
        number = to_number(self.text(key))
        if not least <= number <= most or (above and number == least):
            start = f"above {least:g} and up" if above else f"from {least:g}"
            raise self.error(key, f"must be a number {start} to {most:g}.")
        return number

    def whole(self, key: str, least: int, most: int = 10**9) -> int:
        number = to_number(self.text(key))
        if not least <= number <= most or number % 1:
            raise self.error(key, f"must be a whole number from {least:,} to {most:,}.")
        return int(number)

    def choice(self, key: str, choices: Mapping[int, Choice]) -> Choice:
        """Return what a code stands for."""
        code = to_number(self.text(key))
        if code not in choices:
            known = ", ".join(f"{number} ({meaning})" for number, meaning in choices.items())
            raise self.error(key, f"is not supported. The choices are {known}.")
        return choices[int(code)]

    def file(self, key: str, *, to_write: bool = False) -> Path:
        """A bare name lies beside the parameter file. So does another that is not found here."""
        text = self.text(key)
        if not text or not text.isprintable():
            raise self.error(key, "must name a file for this analysis.")
        if os.name != "nt" and PureWindowsPath(text).drive and not text.startswith("/"):
            raise self.error(key, f"is on a Windows drive. Change it, or add --{key} FILE.")
        text = text.replace("\\", "/")
        beside = self.path.parent / text
        if "/" not in text:
            return beside
        here, there = (Path(text).parent, beside.parent) if to_write else (Path(text), beside)
        with suppress(OSError):  # a name that is too long, which is reported on opening it
            if there.exists() and not here.exists():
                return beside
        return Path(text)

    def warnings(self) -> Iterator[str]:
        """Name each output that is asked for and not written."""
        for key, output in keys.NOT_WRITTEN.items():
            if _is_on(self.text(key)):
                yield f"{key} asks for {output}, which broadstreet does not provide."
        if self.text("AnalysisType") == "1" and _is_on(self.text("ReportGiniClusters")):
            yield (
                "ReportGiniClusters asks for a second collection of clusters, which broadstreet "
                "does not provide. Only the hierarchical ones are listed, with GINI_CLUST as F."
            )
        for key in keys.MAIL:
            if _is_on(self.text(key)):
                yield f"{key} asks for an e-mail, and broadstreet never sends any."


def read_parameters(path: Path, changes: Mapping[str, str]) -> Parameters:
    """Read a parameter file, apply `changes`, and refuse whatever cannot be obeyed."""
    given: dict[str, str] = {}
    for number, line in enumerate(map(str.strip, read_lines(path)), 1):
        if not line or line[0] in ";#" or (line.startswith("[") and line.endswith("]")):
            continue
        where = f"{path.name}, line {number}"
        name, equals, value = map(str.strip, line.partition("="))
        if not equals:
            raise InputError(
                f"{where}: {shown(line)} is not of the form Key=value. Give a SaTScan parameter "
                "file (.prm); one from before version 5 must first be saved again in SaTScan."
            )
        key = _spelled(name, where)
        if re.fullmatch('"[^"]+"', value):  # as Windows copies a path
            value = value[1:-1]
        if given.setdefault(key, value) != value and key in _KNOWN.values():
            raise InputError(f"{where}: {key} is set twice, to different values. Remove one.")
    given |= {_spelled(key, "The changed settings"): v.strip() for key, v in changes.items()}
    parameters = Parameters(path, given)
    _refuse_unsupported(parameters)
    return parameters


def _spelled(name: str, where: str) -> str:
    if name.lower() in _KNOWN:
        return _KNOWN[name.lower()]
    if keys.IGNORED.fullmatch(name) or keys.FURTHER_DATA_SET.fullmatch(name):
        return name
    raise InputError(
        f"{where}: the key {shown(name)} is not known, and it might change the answer. "
        f"Correct it or remove it.{suggestion(name[:100], _KNOWN.values())}"
    )


def _is_on(value: str) -> bool:
    return _SWITCHES.get(value.lower(), bool(value))


def _refuse_unsupported(parameters: Parameters) -> None:
    asked = [
        f"{key} asks for {keys.REFUSED.get(key, 'a further data set')}"
        for key, value in parameters.given.items()
        if (key in keys.REFUSED and _is_on(value))
        or (keys.FURTHER_DATA_SET.fullmatch(key) and value)
    ]
    if asked:
        raise InputError(
            f"{parameters.path.name}: {'; '.join(asked[:10])}. That would change the answer, and "
            "broadstreet does not support it. Switch it off, or run this file in SaTScan."
        )
