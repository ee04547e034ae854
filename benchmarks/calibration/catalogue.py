"""The calibration entries, and the public tests that lack one."""

import inspect
import typing
from importlib import import_module

from benchmarks.calibration.entry import Entry
from broadstreet._packages import METHOD_PACKAGES

FAMILIES = tuple(package.rpartition(".")[2] for package in METHOD_PACKAGES)

Key = tuple[str, int]  # a family, and a position among its entries


def entries(family: str) -> list[Entry]:
    return import_module(f"benchmarks.calibration.{family}").ENTRIES


def name(entry: Entry) -> str:
    return " ".join(filter(None, [entry.test, entry.method or "default", entry.variant]))


def stages(entries: dict[Key, Entry]) -> list[dict[Key, Entry]]:
    """Split entries into each test's default, each of its named methods, and further variants."""
    split: list[dict[Key, Entry]] = [{}, {}, {}]
    seen = set()
    for key, entry in entries.items():
        split[2 if (entry.test, entry.method) in seen else bool(entry.method)][key] = entry
        seen.add((entry.test, entry.method))
    return split


def without_pvalue() -> dict[str, str]:
    """Return the public functions that test nothing, and why."""
    modules = (import_module(f"benchmarks.calibration.{family}") for family in FAMILIES)
    return {test: why for m in modules for test, why in getattr(m, "NO_PVALUE", {}).items()}


def gaps() -> list[str]:
    """Name each public test, or value of its `method`, that has no entry."""
    covered = {(entry.test, entry.method) for family in FAMILIES for entry in entries(family)}
    exempt, missing = without_pvalue(), []
    for package in FAMILIES:
        module = import_module(f"broadstreet.{package}")
        for function in filter(inspect.isfunction, (getattr(module, n) for n in module.__all__)):
            test = f"{package}.{function.__name__}"
            option = inspect.signature(function).parameters.get("method")
            named = set(_literals(option.annotation)) - {option.default} if option else set()
            missing += [
                f"{test} has no entry for {method or 'its default'}"
                for method in [None, *sorted(named)]
                if test not in exempt and (test, method) not in covered
            ]
    return missing


def _literals(annotation: object) -> list[str]:
    if isinstance(annotation, str):
        return [annotation]
    return [value for part in typing.get_args(annotation) for value in _literals(part)]
