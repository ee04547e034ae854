"""`broadstreet scan`: the three scans as one command."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias

from broadstreet import scan as scans
from broadstreet._errors import InputError, flag
from broadstreet.cli.builder import command_from
from broadstreet.cli.docstrings import read_docstring
from broadstreet.cli.terminal import tell
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.inference.result import Result

Kind: TypeAlias = Literal["spatial", "temporal", "space-time"]

_SCANS: dict[str, Callable[..., Result]] = {
    "space-time": scans.space_time,
    "spatial": scans.spatial,
    "temporal": scans.temporal,
}
_KEYWORDS = {kind: inspect.signature(function).parameters for kind, function in _SCANS.items()}
# Options that most analyses leave alone, under their headings in the help.
_FURTHER = {
    "Allowing for other things": "adjust weekday trend trend_percent adjust_earlier earlier_from",
    "Zones of other shapes": "shape penalty size max_areas neighbours grid zones include_spatial "
    "include_temporal",
    "Which clusters are reported": "min_cases min_risk max_risk overlap iterative",
    "Simulation": "method",
}


def scan(
    cases: Cases | Areas | None = None,
    areas: Areas | None = None,
    *,
    kind: Kind | None = None,
    **options: Any,
) -> Result:
    """Find where and when the clusters are, with Kulldorff's scan statistic.

    Windows of many places, sizes and durations are scored by how far their cases exceed what is
    expected. The p-values allow for every window having been tried.

    Args:
        kind: By default space-time if there are dates and places, and otherwise whichever the
            data allow.
    """
    if cases is None and areas is None:
        raise InputError("Name a file of cases, as in: broadstreet scan cases.csv")
    chosen, reason = (kind, "") if kind else _default_kind(cases, areas, options)
    for name in (name for name in options if name not in _KEYWORDS[chosen]):
        fitting = " or ".join(other for other in _SCANS if name in _KEYWORDS[other])
        why = f" It is {chosen} because {reason}." if reason else ""
        raise InputError(
            f"{flag(name)} does not apply to a {chosen} scan, only to --kind {fitting}.{why}"
        )
    if reason:
        tell(f"This is a {chosen} scan, as {reason}. --kind chooses another.", "Note")
    return _SCANS[chosen](cases, areas, **options)


def _default_kind(
    cases: Cases | Areas | None, areas: Areas | None, options: Mapping[str, Any]
) -> tuple[str, str]:
    mapped = "zones" in options or any(d is not None and d.has_coordinates for d in (cases, areas))
    if cases is None or not cases.has("time"):
        return "spatial", "the cases have no dates"
    if mapped:
        return "space-time", "the cases have dates and places"
    if cases.has("area"):
        return "temporal", "nothing says where the areas are (--areas can give their places)"
    return "temporal", "the cases have no places"


def _take_every_keyword() -> None:
    """Give `scan` the keywords of the three scans, and their meanings."""
    own = dict(inspect.signature(scan).parameters)
    del own["options"]
    meanings: dict[str, str] = {}
    for kind, function in _SCANS.items():
        own |= {name: given for name, given in _KEYWORDS[kind].items() if name not in own}
        meanings = read_docstring(function).arguments | meanings
    scan.__signature__ = inspect.Signature(list(own.values()))  # type: ignore[attr-defined]
    entries = "".join(f"\n    {name}: {meaning}" for name, meaning in meanings.items())
    scan.__doc__ = f"{inspect.getdoc(scan)}{entries}"


_take_every_keyword()
command = command_from(scan)
for _option in command.params:
    for _heading, _names in _FURTHER.items():
        if _option.name in _names.split():
            _option.rich_help_panel = _heading
