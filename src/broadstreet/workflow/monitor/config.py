"""The configuration: which files to read, and the rule by which each disease is watched."""

import datetime as dt
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeAlias

from broadstreet._errors import (
    InputError,
    check_between,
    check_choice,
    check_whole,
    flag,
    suggestion,
)
from broadstreet.data.clock import Clock, to_date
from broadstreet.data.limits import MOST_REPLICATES
from broadstreet.data.records import column_names
from broadstreet.formats.tables import user_path
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.workflow.monitor.config_text import PATH_KEYS, read_toml
from broadstreet.workflow.monitor.signals import disease_key

ConfigLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

VERSION = 1
_AROUND_PATHS = '"\u202a\u202c'  # what Windows adds to a path that is copied
_MOST_DAYS = 36_525
_MOST_DEFAULT_REPLICATES = 99_999
_READING: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("date_order", "decimal", "encoding", "separator", "xy_unit"), (str,)),
    **dict.fromkeys(("sheet", "crs"), (str, int)),
    "skip_bad_rows": (bool,),
}
_LEAST_DAYS = {"baseline": 2, "max_duration": 1, "min_duration": 1, "lag": 0, "recurrence": 2}
_CHOICES = {"model": ("permutation", "poisson"), "totals": ("none", "cusum", "historical_limits")}


@dataclass(frozen=True, kw_only=True)
class Rule:
    """How one disease is watched. Lengths of time are in days. example.toml explains each."""

    scan: bool = True
    model: str = "permutation"
    baseline: int = 365
    max_duration: int = 30
    min_duration: int = 1
    max_radius: str | float | None = None
    max_share: float = 0.5
    min_cases: int = 2
    weekday: bool = True
    adjust: tuple[str, ...] = ()
    recurrence: int = 100
    lag: int = 0
    totals: str = "none"
    years: int = 5
    exclude: tuple[tuple[dt.date, dt.date], ...] = ()
    exclude_column: str | None = None
    replicates: int | None = None
    seed: int = 1

    @property
    def sources(self) -> list[str]:
        """The checks that may raise a signal."""
        return ["scan"] * self.scan + [self.totals] * (self.totals != "none")

    @property
    def simulations(self) -> int:
        """By default enough that ten replicates, and no fitted curve, mark the threshold."""
        enough = min(max(DEFAULT_REPLICATES, 10 * self.recurrence - 1), _MOST_DEFAULT_REPLICATES)
        return self.replicates or enough


@dataclass(frozen=True, kw_only=True)
class Config:
    sources: tuple[Any, Any, Any]  # cases, areas and boundaries
    reading: Mapping[str, Any]
    out: Path
    history: Path
    stale_after: int
    default: Rule
    diseases: Mapping[str, Rule] = field(default_factory=dict)  # by the name as it is written

    def rule(self, disease: str) -> Rule:
        own = (r for name, r in self.diseases.items() if disease_key(name) == disease_key(disease))
        return next(own, self.default)


_RULE_KEYS = [each.name for each in fields(Rule)]
_RUN_KEYS = ["version", *PATH_KEYS, *_READING, "columns", "stale_after", "diseases"]


def read_config(source: ConfigLike) -> Config:
    """Check a file, whose paths start from its own folder, or a dictionary of the same keys."""
    if isinstance(source, Mapping):
        name, folder, given = "The configuration", Path(), dict(source)
    else:
        path = user_path(source)
        name, folder, given = path.name, path.parent, read_toml(path)
    try:
        return _config(given, folder)
    except InputError as error:
        raise InputError(f"{name}: {in_keys(str(error))}") from None


def write_example(path: Path) -> None:
    text = (files(__package__) / "example.toml").read_text(encoding="utf-8")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists, and is left as it is. Name another file.") from None


def in_keys(message: str) -> str:
    """Reword a message that names flags, for someone who has a configuration file."""
    for pattern in (r"--column (\w+)=(\w+)", r'--column "(\w+)=([^"]+)"'):
        message = re.sub(pattern, r'\1 = "\2" under [columns]', message)
    message = message.replace("--skip-bad-rows", "skip_bad_rows = true")
    for key in (*_RULE_KEYS, *_READING, "areas", "boundaries", "columns", "stale_after", "version"):
        message = re.sub(rf"(?<!\S){flag(key)}(?![\w-])", f"'{key}'", message)
    return re.sub(r"(?<!\S)--column\b", "[columns]", message)


def parse_day(value: object, keyword: str) -> dt.date:
    """Read one whole date, year first."""
    clock = Clock()
    moment = value if isinstance(value, dt.date) else str(value)
    first, last = (clock.parse_moment(moment, keyword, last=side) for side in (False, True))
    if first != last:
        raise InputError(f"{flag(keyword)} cannot be {value!r}. Give one day, as in 2024-03-31.")
    return to_date(first)


def _config(given: dict[str, Any], folder: Path) -> Config:
    if check_whole("version", given.get("version", VERSION), 1) > VERSION:
        raise InputError(
            f"it is of version {given['version']}, and this broadstreet reads version {VERSION}. "
            "Upgrade broadstreet."
        )
    if "defaults" in given:
        raise InputError("there is no [defaults]. Put those settings above the first [section].")
    _check_keys(given, [*_RUN_KEYS, *_RULE_KEYS])
    for key, example in (("cases", "cases.csv"), ("out", "runs")):
        if given.get(key) is None:
            raise InputError(f"'{key}' is missing. Above any [section], add: {key} = \"{example}\"")
    paths = {key: _path(key, given[key], folder) for key in PATH_KEYS if key in given}
    reading = {key: _typed(key, given[key], *_READING[key]) for key in _READING if key in given}
    default = _rule(Rule(), {key: given[key] for key in _RULE_KEYS if key in given})
    return Config(
        sources=(paths["cases"], paths.get("areas"), paths.get("boundaries")),
        reading=reading | {"columns": _columns(given.get("columns", {}))},
        out=paths["out"],
        history=paths.get("history", paths["out"] / "history.sqlite"),
        stale_after=_days("stale_after", given.get("stale_after", 7), 0),
        default=default,
        diseases=_diseases(given.get("diseases", {}), default),
    )


def _check_keys(given: Iterable[str], known: list[str]) -> None:
    for key in (key for key in given if key not in known):
        remedy = suggestion(str(key), known) or f" The keys are: {', '.join(known)}."
        if key in _RUN_KEYS:
            remedy = " It is for the whole run, so move it above the first [section]."
        raise InputError(f"the key '{key}' is unknown.{remedy}")


def _typed(key: str, value: Any, *kinds: type) -> Any:
    if not isinstance(value, kinds) or (isinstance(value, bool) and bool not in kinds):
        wanted = "true or false, without quotes" if bool in kinds else "text in quotes"
        raise InputError(f"'{key}' must be {wanted}, not {value!r}.")
    return value


def _path(key: str, value: Any, folder: Path) -> Any:
    if key in PATH_KEYS[:3] and hasattr(value, "columns"):  # a DataFrame, from Python
        return value
    text = os.fspath(_typed(key, value, str, os.PathLike)).strip().strip(_AROUND_PATHS)
    if not text or "\0" in text:
        raise InputError(f"'{key}' cannot be {text!r}. Give a path, or leave the line out.")
    if os.sep == "/" and re.match(r"[A-Za-z]:[\\/]|\\\\", text):
        raise InputError(f"'{key}' is {text}, which is a Windows path. Give one on this computer.")
    return folder / user_path(text.replace("\\", os.sep))


def _columns(given: object) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError('write [columns] on a line of its own, and under it: date = "onset"')
    for key in given.keys() & {*_RUN_KEYS, *_RULE_KEYS} - {"cases"}:
        raise InputError(f"'{key}' stands under [columns]. Move it above the first [section].")
    return {role: _typed(role, header, str) for role, header in given.items()}


def _diseases(given: object, default: Rule) -> dict[str, Rule]:
    example = 'Give each disease a section, with its name in quotes: [diseases."E. coli"]'
    if not isinstance(given, Mapping):
        raise InputError(f"'diseases' cannot be {given!r}. {example}")
    rules: dict[str, Rule] = {}
    for name, own in given.items():
        if not isinstance(own, Mapping) or any(isinstance(v, Mapping) for v in own.values()):
            raise InputError(f"'{name}' under [diseases] is not a disease's settings. {example}")
        if disease_key(str(name)) in map(disease_key, rules):
            raise InputError(f"the disease '{name}' has two sections. Keep one.")
        try:
            _check_keys(own, _RULE_KEYS)
            rules[str(name)] = _rule(default, own)
        except InputError as error:
            raise InputError(f'under [diseases."{name}"], {error}') from None
    return rules


def _rule(base: Rule, given: Mapping[str, Any]) -> Rule:
    rule = replace(base, **{key: _setting(key, value) for key, value in given.items()})
    if rule.min_duration > rule.max_duration:
        raise InputError("'min_duration' is longer than 'max_duration'. Change one or the other.")
    if 2 * rule.max_duration > rule.baseline:
        raise InputError(
            f"'baseline' ({rule.baseline} days) must be at least twice 'max_duration' "
            f"({rule.max_duration} days), or there is too little to compare with."
        )
    if rule.simulations + 1 < rule.recurrence:
        raise InputError(
            f"with {rule.simulations:,} replicates no cluster can reach a recurrence interval of "
            f"{rule.recurrence:,} days. Raise 'replicates', or leave it out."
        )
    return rule


def _setting(key: str, value: Any) -> Any:
    if key in _LEAST_DAYS:
        return _days(key, value, _LEAST_DAYS[key])
    if key in _CHOICES:
        value = value.replace("-", "_") if isinstance(value, str) else value
        check_choice(key, value, _CHOICES[key])
        return value
    items = value if isinstance(value, list | tuple) else [value]
    match key:
        case "scan" | "weekday":
            return _typed(key, value, bool)
        case "max_share":
            return 1.0 if value == 1 else check_between(key, value, 0, 1)
        case "max_radius":
            return _typed(key, value, str, int, float)
        case "adjust":
            return tuple(column_names([_typed(key, item, str) for item in items]))
        case "exclude":
            return tuple(map(_stretch, items))
        case "exclude_column":
            return _typed(key, value, str) or None
    most = {"replicates": MOST_REPLICATES, "years": 100}.get(key)
    return check_whole(key, value, 0 if key == "seed" else 1, most)


def _days(key: str, value: Any, least: int) -> int:
    """Read 30, "30d", "4w" or "1y" as whole days."""
    days = Clock().parse_duration(value, key)
    is_fraction = days % 1 and not isinstance(value, str)
    return check_whole(key, days if is_fraction else math.floor(days), least, _MOST_DAYS)


def _stretch(item: object) -> tuple[dt.date, dt.date]:
    ends = str(item).replace("–", "-").split("..")
    if len(ends) != 2:
        raise InputError(f"'exclude' cannot hold {item}. Write: [\"2023-06-01..2023-07-15\"]")
    first, last = (parse_day(end, "exclude") for end in ends)
    if first > last:
        raise InputError(f"'exclude' has {item}, which ends before it starts. Swap the dates.")
    return first, last
