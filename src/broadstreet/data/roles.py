"""Which column plays which role, from the user's word or the usual spellings of headers."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import TypeAlias

from broadstreet._errors import InputError, listing, suggestion
from broadstreet.data.ledger import Ledger
from broadstreet.data.table import Table
from broadstreet.data.text import plain

# For each role, a regular expression or several, best first. Each must match a whole `header_key`.
Spellings: TypeAlias = Mapping[str, str | Sequence[str]]
NO_COLUMN = ("", "none")
_ASIDES = re.compile(r" \(column \d+\)$|\(n ?= ?[\d,]+\)|[(\[]?\b[dmy]{1,4}([-/.][dmy]{1,4}){2}\b")


@dataclass(frozen=True)
class Roles:
    """The header chosen for each role that was found, and notes on the choices."""

    headers: dict[str, str]
    notes: tuple[str, ...] = ()

    def __contains__(self, role: str) -> bool:
        return role in self.headers

    def __getitem__(self, role: str) -> str:
        return self.headers[role]

    def ledger(self, table: Table) -> Ledger:
        """Start the table's ledger, with these choices in it."""
        ledger = table.ledger(self.headers)
        for note in self.notes:
            ledger = ledger.note(note)
        return ledger


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """Reduce 'Onset Date (dd/mm/yyyy)' to 'onsetdate', and 'X (km)' to 'xkm'."""
    text = _ASIDES.sub("", plain(header))
    return re.sub(r"[\W_]+", "", text.replace("%", "pct").replace("#", "no"))


def find_roles(
    table: Table,
    spellings: Spellings,
    *,
    required: Collection[str] = (),
    dispensable: Collection[str] = (),
) -> Roles:
    """Give each role a header, and each header at most one role; earlier roles choose first.

    The user's `columns` come before any spelling. Two headers that fit a role equally well stop
    the run, unless the role is `dispensable`: then it gets neither.
    """
    stated = stated_roles(table, spellings)
    headers = {role: header for role, header in stated.items() if header}
    notes = []
    for role, patterns in spellings.items():
        if role in stated:
            continue
        free = [header for header in table.headers if header not in headers.values()]
        best, others = candidates(free, patterns)
        if len(best) == 1:
            headers[role] = best[0]
            if others:
                notes.append(passed_over(role, best[0], others))
        elif best and role in dispensable:
            notes.append(
                f"No {role} column is used, as {quoted(best)} fit equally well; "
                f"choose one with --column {role}=HEADER."
            )
        elif best:
            raise InputError(
                f"{table.source}: {quoted(best)} could each be the {role} column. Choose one, as "
                f"in --column {_argument(role, best[0])}."
            )
    for role in required:
        if role not in headers:
            raise missing_role(table, role)
    return Roles(headers, tuple(notes))


def stated_roles(table: Table, known: Collection[str]) -> dict[str, str | None]:
    """Check the user's `columns`. A role that they switched off has None."""
    stated: dict[str, str | None] = {}
    for role, name in table.columns.items():
        check_role(role, known)
        stated[role] = find_header(table.headers, str(name))
        if stated[role] is None and str(name).strip().lower() not in NO_COLUMN:
            raise InputError(
                f"{table.source} has no column '{name}', which --column names for {role}. Its "
                f"columns are {listing(table.headers, 20)}.{suggestion(str(name), table.headers)}"
            )
    return stated


def check_role(role: str, known: Collection[str]) -> None:
    if role not in known:
        raise InputError(
            f"--column takes ROLE=HEADER, and '{role}' is not a role here. The roles are "
            f"{', '.join(known)}.{suggestion(str(role), known)}"
        )


def find_header(headers: Sequence[str], name: str) -> str | None:
    """Return the header that the user means, forgiving capitals, spaces and punctuation."""
    if name in headers:
        return name
    alike = [header for header in headers if header_key(header) == header_key(name)]
    return alike[0] if len(alike) == 1 and name else None


def candidates(
    headers: Sequence[str], patterns: str | Sequence[str]
) -> tuple[list[str], list[str]]:
    """Return the headers that fit a role best, and those that fit it less well."""
    tiers = (patterns,) if isinstance(patterns, str) else tuple(patterns)
    best, others = _candidates(tuple(headers), tiers)
    return list(best), list(others)


def missing_role(table: Table, role: str) -> InputError:
    found = (
        f"Its columns are {listing(table.headers, 20)}."
        if table.has_header
        else "It seems to have no header row, so its columns are called 1, 2, 3 and so on."
    )
    return InputError(
        f"{table.source} has no {role} column. {found} Name it with --column {role}=HEADER."
    )


def passed_over(role: str, chosen: str, others: Sequence[str]) -> str:
    return (
        f"'{chosen}' is used as the {role} column, not {quoted(others)}; "
        f"change that with --column {role}=HEADER."
    )


def quoted(headers: Sequence[str]) -> str:
    names = [f"'{header}'" for header in headers]
    return " and ".join(names) if len(names) == 2 else listing(names, 8)


@lru_cache(maxsize=512)
def _candidates(headers: tuple[str, ...], tiers: tuple[str, ...]) -> tuple[list[str], list[str]]:
    fitting = [[h for h in headers if re.fullmatch(tier, header_key(h))] for tier in tiers]
    best = next(filter(None, fitting), [])
    return best, [h for h in dict.fromkeys(chain(*fitting)) if h not in best]


def _argument(role: str, header: str) -> str:
    return f"{role}={header}" if re.fullmatch(r"[\w.-]+", header) else f'"{role}={header}"'
