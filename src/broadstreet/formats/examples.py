"""The bundled example data. Their credits and licences are in examples/NOTICE."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias, get_args, overload

from broadstreet._errors import InputError, suggestion
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.series import CountSeries
from broadstreet.formats.readers import read_areas, read_cases
from broadstreet.formats.series import read_series

CasesName: TypeAlias = Literal["burkitt", "snow_deaths"]
AreasName: TypeAlias = Literal["nc_sids", "ny_leukemia", "snow_pumps"]
SeriesName: TypeAlias = Literal["cherokee", "disease_28", "shigellosis"]

NAMES: tuple[str, ...] = (*get_args(CasesName), *get_args(AreasName), *get_args(SeriesName))
_FOLDER = Path(__file__).resolve().parents[1] / "examples"
_COLUMNS = {
    "nc_sids": {"area": "fips", "population": "births74", "count": "sids74"},
    "snow_deaths": {"count": "deaths"},
    "snow_pumps": {"area": "id"},
}


@dataclass(frozen=True)
class ExampleFiles:
    """Where an example is, and the header of each role that would not be recognised."""

    table: Path
    boundaries: Path | None
    columns: Mapping[str, str]


def example_files(name: str) -> ExampleFiles:
    if name not in NAMES:
        raise InputError(
            f"There is no example called {name!r}. Choose from: {', '.join(sorted(NAMES))}."
            + suggestion(str(name), NAMES)
        )
    polygons = _FOLDER / f"{name}.geojson"
    columns = dict(_COLUMNS.get(name, {}))
    return ExampleFiles(_FOLDER / f"{name}.csv", polygons if polygons.exists() else None, columns)


@overload
def read_example(name: CasesName) -> Cases: ...
@overload
def read_example(name: AreasName) -> Areas: ...
@overload
def read_example(name: SeriesName) -> CountSeries: ...
@overload
def read_example(name: str) -> Cases | Areas | CountSeries: ...
def read_example(name: str) -> Cases | Areas | CountSeries:
    """Read one of the real data sets that come with broadstreet.

    Cases:
        burkitt: 188 Burkitt's lymphomas in Uganda, 1961 to 1975, with dates, ages and places in km.
        snow_deaths: Cholera deaths by address in Soho, London, 1854.

    Areas:
        nc_sids: Sudden infant deaths and births in North Carolina's 100 counties, with polygons.
        ny_leukemia: Leukaemia and population in 281 tracts of New York State, with polygons.
        snow_pumps: The 13 public water pumps of Soho.

    Count series:
        cherokee: Cancer deaths in Cherokee County and eight nearby counties, 1976 to 1980.
        disease_28: Monthly cases of one disease in Colorado, January 1999 to April 2004.
        shigellosis: Shigellosis in eight North Carolina counties, 1975 to 1980.

    Example:
        >>> len(read_example("burkitt"))
        188
    """
    files = example_files(name)
    if name in get_args(CasesName):
        unit: Literal["km"] | None = "km" if name == "burkitt" else None
        return read_cases(files.table, columns=files.columns, xy_unit=unit)
    if name in get_args(AreasName):
        return read_areas(files.table, boundaries=files.boundaries, columns=files.columns)
    return read_series(files.table)
