"""Results as plain lists, dictionaries, numbers and text."""

import dataclasses
import datetime as dt
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def public_fields(instance: Any) -> dict[str, Any]:
    """Return a dataclass's fields, except those whose names start with an underscore."""
    names = (field.name for field in dataclasses.fields(instance))
    return {name: getattr(instance, name) for name in names if not name.startswith("_")}


def jsonable(value: Any) -> Any:
    """Convert `value` for `json.dumps`. A missing or infinite number becomes None."""
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.generic):
        return jsonable(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int):
        return value
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    if isinstance(value, pd.DataFrame):
        labelled = value.reset_index() if any(value.index.names) else value
        return jsonable(labelled.to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): jsonable(item) for key, item in value.items()}
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return jsonable(public_fields(value))
    if isinstance(value, list | tuple | np.ndarray):
        return [jsonable(item) for item in value]
    return getattr(value, "__name__", str(value))


def json_text(data: object) -> str:
    """Return strict JSON in ASCII, which reads the same in any code page."""
    return json.dumps(data, indent=2, allow_nan=False) + "\n"
