"""TOML as Notepad, PowerShell and word processors save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from broadstreet._errors import InputError
from broadstreet.formats.decoding import to_utf8
from broadstreet.formats.tables import read_bytes

PATH_KEYS = ("cases", "areas", "boundaries", "out", "history")
MOST_BYTES = 1_000_000

_PATH_LINE = re.compile(rf'^([ \t]*(?:{"|".join(PATH_KEYS)})[ \t]*=[ \t]*)"([^"\n]*)"', re.M)
_ESCAPED_WITH_CARE = re.compile(r"(?:[^\\]|\\\\|\\u[0-9a-fA-F]{4})*")
_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "„": '"', "\u00a0": " ", "\u200b": "", "\x1a": ""})
# An apostrophe inside a name, as in Legionnaires’ disease, is no quote.
_SINGLE_QUOTES = re.compile(r"([=\[,.]\s*)[‘’]([^\n]*?)[‘’](?=[ \t]*(?:[\],#}]|$))", re.M)
# Windows copies a path with quotes of its own, which is then pasted between others.
_DOUBLED_QUOTES = re.compile(r'(?<==)[ \t]*"("[^"\n]+")"(?=[ \t]*(?:#|$))', re.M)
_CAPITAL_BOOLEAN = re.compile(r"(?<==)[ \t]*(?:true|false)(?=[ \t]*(?:#|$))", re.M | re.I)


def read_toml(path: Path) -> dict[str, Any]:
    text = _read_text(path)
    try:
        return _parse(text)
    except tomllib.TOMLDecodeError:
        text = _SINGLE_QUOTES.sub(r'\1"\2"', text.translate(_TYPOGRAPHY))
        text = _DOUBLED_QUOTES.sub(r"\1", text)
        text = _CAPITAL_BOOLEAN.sub(lambda word: word[0].lower(), text)
    try:
        return _parse(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(error, text, path.name)) from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(_PATH_LINE.sub(_keep_backslashes, text))
    except RecursionError:
        raise InputError("The configuration has too many nested brackets.") from None


def _keep_backslashes(line: re.Match[str]) -> str:
    r"""TOML would read "C:\new\table.csv" with a line break and a tab in it."""
    if _ESCAPED_WITH_CARE.fullmatch(line[2]):
        return line[0]
    return line[1] + '"' + line[2].replace("\\", "\\\\") + '"'


def _read_text(path: Path) -> str:
    if not path.is_file():
        twin = path.with_name(path.name + ".txt") if path.name else path
        remedy = "Write one with: broadstreet monitor --init"
        if twin.is_file():
            remedy = f"There is {twin.name}: Notepad adds .txt, which Windows may hide. Rename it."
        raise InputError(f"There is no configuration file {path}. {remedy}")
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx") or path.stat().st_size > MOST_BYTES:
        raise InputError(
            f"{path.name} is not a configuration, which is a text file of at most 1 MB that names "
            "the file of cases. Write one with: broadstreet monitor --init"
        )
    data = read_bytes(path)
    not_text = InputError(f"{path.name} is not plain text. Save it as plain text, in UTF-8.")
    if data.startswith((b"{\\rtf", b"PK\x03\x04")):
        raise not_text
    try:
        text = to_utf8(data, None, path.name)[0].decode()
    except InputError:
        raise not_text from None
    return re.sub(r"\r\n?", "\n", text)


def _explain(error: tomllib.TOMLDecodeError, text: str, name: str) -> str:
    lines = text.rstrip().split("\n")
    found = re.search(r"at line (\d+)", str(error))
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line, cause = lines[number - 1].strip()[:100], str(error).partition(" (at ")[0]
    remedy = 'Write key = value, with text in quotes, as in: cases = "cases.csv"'
    if "overwrite" in cause or "twice" in cause:
        cause, remedy = "This is set twice", "Keep one."
    elif re.search(r"=\s*\d+,\d", line):
        remedy = "Write numbers with a decimal point and no commas, as in 0.25 or 1200."
    elif line.startswith("["):
        remedy = 'Put the name in quotes, as in: [diseases."Hepatitis A"]'
    return f"{name}, line {number} ({line}): {cause}. {remedy}"
