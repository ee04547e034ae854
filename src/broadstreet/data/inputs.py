"""What methods accept as cases and areas, and how it becomes `Cases` and `Areas`."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import pandas as pd

from broadstreet._errors import InputError
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases
from broadstreet.data.read_areas import areas_from_table
from broadstreet.data.read_cases import cases_from_table
from broadstreet.data.table import Table, as_table

# A GeoDataFrame is a DataFrame.
CasesLike: TypeAlias = Cases | pd.DataFrame | Mapping[str, Any]
AreasLike: TypeAlias = Areas | pd.DataFrame | Mapping[str, Any]


def as_cases(data: CasesLike | Table) -> Cases:
    """Return checked cases. The input is left unchanged."""
    if isinstance(data, Cases):
        return data
    if isinstance(data, Areas):
        raise InputError(
            f"Cases are needed here, but {data.ledger.source} was read as areas. "
            "Check the order of the arguments, or read it with read_cases."
        )
    return cases_from_table(as_table(data, "the table of cases"))


def as_areas(data: AreasLike | Table) -> Areas:
    """Return checked areas. The input is left unchanged."""
    if isinstance(data, Areas):
        return data
    if isinstance(data, Cases):
        raise InputError(
            f"Areas are needed here, but {data.ledger.source} was read as cases. "
            "Check the order of the arguments, or read it with read_areas."
        )
    return areas_from_table(as_table(data, "the table of areas"))
