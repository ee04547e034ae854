"""Reading the files that a command names, with the options that the readers declare."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from broadstreet._errors import InputError, flag
from broadstreet.cli.parameters import Parameter, parameters_of
from broadstreet.cli.values import Values
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.neighbour_rules import as_neighbours, is_rule
from broadstreet.data.neighbours import Neighbours
from broadstreet.data.roles import candidates, find_header
from broadstreet.data.series import CountSeries
from broadstreet.data.spellings import AREA_ROLES, CASE_ROLES
from broadstreet.data.table import Table
from broadstreet.formats.gal import is_gal, read_neighbours
from broadstreet.formats.readers import describes_areas, read_areas, read_cases, read_inputs
from broadstreet.formats.series import read_series
from broadstreet.formats.tables import read_table, user_path

READING = "Reading files"

_READERS: dict[type, Callable[..., Any]] = {
    CountSeries: read_series,
    Cases: read_cases,
    Areas: read_areas,
    Table: read_table,
}
_PLACED = (Cases, Areas)
_SELECTING = ("disease", "start", "end", "unit", "by")


def reading_options(parameters: Sequence[Parameter]) -> list[Parameter]:
    """Return the readers' options that the function does not have itself."""
    documented = {option.name: option.help for option in parameters_of(read_cases)}
    kinds = {parameter.kind for parameter in parameters}
    options: dict[str, Parameter] = {}
    for reader in (reader for kind, reader in _READERS.items() if kind in kinds):
        for option in parameters_of(reader)[1:]:
            section = "Options" if option.name in _SELECTING else READING
            meaning = option.help or documented.get(option.name, "")
            files = (Table,) if option.name == "boundaries" else ()
            options.setdefault(
                option.name, replace(option, help=meaning, section=section, files=files)
            )
    own = {parameter.name for parameter in parameters}
    return [option for name, option in options.items() if name not in own]


def parse_columns(pairs: Sequence[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        role, equals, header = (part.strip() for part in pair.partition("="))
        if not (role and equals):
            raise InputError(
                f"--column takes ROLE=HEADER, as in --column \"date=Sick on\", not '{pair}'."
            )
        if columns.setdefault(role.lower(), header) != header:
            raise InputError(f"--column names two columns for {role}. Give one.")
    return columns


class Reader:
    """Turns the file names of one run into data."""

    def __init__(
        self, parameters: Sequence[Parameter], given: Mapping[str, Any], columns: dict[str, str]
    ) -> None:
        self._parameters = [p for p in parameters if p.files]
        self._own = {parameter.name for parameter in parameters}
        self._given = given
        self._columns = columns
        self._used: set[str] = set()

    def read(self) -> dict[str, Any]:
        """Return the data for each file parameter that was given."""
        data = self._typed_numbers()
        waiting = [p for p in self._parameters if p.name in self._given and p.name not in data]
        data |= self._cases_and_areas([p for p in waiting if p.kind in _PLACED])
        data |= self._tables([p for p in waiting if p.kind is Table])
        areas = next((value for value in data.values() if isinstance(value, Areas)), None)
        for parameter in waiting:
            text = self._given[parameter.name]
            if parameter.kind is CountSeries:
                options = self._options(read_series)
                data[parameter.name] = read_series(text, columns=self._columns, **options)
            elif parameter.kind is Neighbours:
                data[parameter.name] = self._neighbours(parameter, text, areas)
        if unused := self._given.keys() - self._own - self._used:
            raise InputError(
                f"{flag(min(unused))} says how to read a file, and fits none that was given. "
                "Leave it out."
            )
        return data

    def mix_up(self) -> str | None:
        """Say so if a line list was given where the areas belong."""
        places, people = (self._file_of(kind) for kind in (Areas, Cases))
        if places is None or self._holds(places) != "cases":
            return None
        cause = f"{places} was given as the areas, but it has dates and no populations."
        if people is not None and self._holds(people) == "areas":
            return f"{cause} Swap it with {people}."
        if people is None and not self._given.keys() & {"value", "exposure"}:
            return f"{cause} If it is a line list, name it first, and add --areas FILE."
        return None

    def has_stray_word(self) -> bool:
        """Tell whether the second half of a value, as in 5 km, was taken for the areas' file."""
        word = self._file_of(Areas)
        return bool(word and word.isalpha() and self._file_of(Cases) and not is_file(word))

    def _file_of(self, kind: type) -> str | None:
        return next((self._given.get(p.name) for p in self._parameters if p.kind is kind), None)

    def _holds(self, source: str) -> str | None:
        """Judge from its headers whether a file has 'cases' or 'areas'."""
        try:
            headers = self._table(source).headers
        except InputError:
            return None

        def has(role: str) -> bool:
            if role in self._columns:
                return find_header(headers, self._columns[role]) is not None
            return bool(candidates(headers, (AREA_ROLES | CASE_ROLES)[role])[0])

        if has("population") or has("expected"):
            return "areas"
        if has("date"):
            return None if has("geometry") else "cases"
        return "areas" if any(map(has, ("geometry", "lat", "x"))) else None

    def _options(self, reader: Callable[..., Any]) -> dict[str, Any]:
        names = {option.name for option in parameters_of(reader)[1:]} & self._given.keys()
        self._used |= names
        return {name: self._given[name] for name in names}

    def _typed_numbers(self) -> dict[str, Any]:
        """Where a method takes numbers in place of a file, they may be typed: 2,2,2,2,6."""
        data = {}
        for parameter in self._parameters:
            text, values = self._given.get(parameter.name), parameter.values
            if not isinstance(text, str) or is_file(text):
                continue
            if float in values.kinds or (values.items and float in values.items.kinds):
                scalar = float if float in values.kinds else None
                with suppress(InputError):
                    numbers = Values.of(scalar, Sequence[float])
                    data[parameter.name] = numbers.parse(text, parameter.name)
        return data

    def _cases_and_areas(self, given: list[Parameter]) -> dict[str, Any]:
        if not given:
            return {}
        samples = [p for p in given if p.kind is Cases]
        cases, areas = (next((p for p in self._parameters if p.kind is k), None) for k in _PLACED)
        either = bool(cases and areas and (Areas in cases.files or areas is self._parameters[0]))
        # The method chooses the disease and the period, as it may want different rows of one file.
        # Only a table of counts by area has to be narrowed first, for its expected counts.
        options = self._options(read_cases) | self._options(read_areas)
        for name in self._own - ({"disease"} if either else set()):
            options.pop(name, None)
        options["columns"] = self._columns
        first, second = (self._given.get(p.name) if p else None for p in (cases, areas))
        if (
            either
            and first is None
            and describes_areas(table := self._table(second, self._columns))
        ):
            first, second = table, None
        found_cases, found_areas = read_inputs(first, second, **options)
        if first is not None and not second and not either and (found_areas and not found_cases):
            found_cases, found_areas = self._only_cases(first, options), None
        pairs = ((cases, found_cases), (areas, found_areas))
        data: dict[str, Any] = {p.name: found for p, found in pairs if p}
        for extra in samples[1:]:
            sources = self._given[extra.name] if extra.many else [self._given[extra.name]]
            read = [self._only_cases(source, options) for source in sources]
            data[extra.name] = read if extra.many else read[0]
        return data

    def _only_cases(self, source: str, options: Mapping[str, Any]) -> Cases:
        table = self._table(source)
        kept = {name: value for name, value in options.items() if name in ("crs", "xy_unit")}
        return read_cases(table, columns=_columns_in(table, self._columns), **kept)  # type: ignore[arg-type]

    def _tables(self, given: list[Parameter]) -> dict[str, Any]:
        """--column and --sheet are about the main files, not about a table beside them."""
        main = [p for p in given if p.positional and self._parameters[0].kind is Table]
        tables = {p.name: self._table(self._given[p.name], main=p in main) for p in given}
        own = {p.name: _columns_in(tables[p.name], self._columns) for p in main}
        # A header that is in no file goes to the first, whose method will say so.
        lost = {r: h for r, h in self._columns.items() if not any(r in c for c in own.values())}
        for name, columns in own.items():
            tables[name] = replace(tables[name], columns=columns | lost)
        return tables

    def _table(self, source: Any, columns: Any = None, *, main: bool = True) -> Table:
        options = self._options(read_table)
        if not main:
            options.pop("sheet", None)
        return read_table(source, columns=columns, **options)

    def _neighbours(self, parameter: Parameter, text: str, areas: Areas | None) -> Neighbours | str:
        if is_file(text) or (not is_rule(text) and Path(text).suffix):
            return read_neighbours(text if is_gal(text) else self._table(text, main=False))
        return text if str in parameter.values.kinds else as_neighbours(text, areas)


def _columns_in(table: Table, columns: Mapping[str, str]) -> dict[str, str]:
    return {role: name for role, name in columns.items() if find_header(table.headers, name)}


def is_file(text: str) -> bool:
    with suppress(OSError, InputError):  # A long list of numbers is too long for a name.
        return user_path(text).is_file()
    return False
