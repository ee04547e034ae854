"""The baseline level, and the other levels set against it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from broadstreet._errors import InputError, listing, suggestion
from broadstreet.inference.pvalues import holm
from broadstreet.inference.wording import verdict
from broadstreet.risk._conditional import Fourfold
from broadstreet.risk._study import Factor, RiskResult
from broadstreet.risk._wording import with_interval

_UNEXPOSED = {"0", "no", "n", "false", "none", "never", "absent", "negative", "unexposed"}
_UNEXPOSED |= {"not exposed", "non-exposed", "nonexposed", "reference", "baseline"}
_EXPOSED = {"yes", "y", "true", "ever", "present", "positive", "exposed"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RatioResult(RiskResult):
    """A ratio for each level against a baseline.

    Attributes:
        level: The level with the clearest effect, which all fields but `table` describe.
    """

    level: str


@dataclass(frozen=True)
class Contrast:
    """A factor with one level chosen as the baseline."""

    factor: Factor
    reference: int
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, factor: Factor, reference: str | int | None) -> Self:
        """Take the level that was named, else the one that looks unexposed, and say which."""
        names = [level.casefold() for level in factor.levels]
        if reference is not None:
            wanted = str(reference).strip().casefold()
            for name in (wanted, f"level {wanted}"):
                if name in names:
                    return cls(factor, names.index(name))
            raise InputError(
                f"--reference is '{reference}', but the levels of {factor.name} are "
                f"{listing(factor.levels, 12)}.{suggestion(wanted, factor.levels)}"
            )
        position, why = _likely_reference(factor, names)
        note = f"The baseline is '{factor.levels[position]}', {why}. --reference sets another."
        return cls(factor, position, (note,))

    @property
    def baseline(self) -> str:
        return self.factor.levels[self.reference]

    @property
    def others(self) -> list[int]:
        return [level for level in range(len(self.factor.levels)) if level != self.reference]

    @property
    def settings(self) -> dict[str, Any]:
        return {"factor": self.factor.name, "reference": self.baseline}

    def fourfold(self, levels: list[int]) -> Fourfold:
        """Set these levels, taken together, against the baseline in each stratum."""
        x, y = self.factor.stratum_cases, self.factor.stratum_controls
        exposed = x[:, levels].sum(axis=1), y[:, levels].sum(axis=1)
        return Fourfold.of(*exposed, x[:, self.reference], y[:, self.reference])

    def by_level(self) -> list[Fourfold]:
        return [self.fourfold([level]) for level in self.others]


def _likely_reference(factor: Factor, names: list[str]) -> tuple[int, str]:
    if not factor.labelled:
        return len(names) - 1, "the last in the list"
    unexposed = [position for position, name in enumerate(names) if name in _UNEXPOSED]
    if len(unexposed) != 1 and len(names) == 2:
        unexposed = [1 - position for position, name in enumerate(names) if name in _EXPOSED]
    if len(unexposed) == 1:
        return unexposed[0], "which reads as unexposed"
    ranks = zip(-factor.controls, factor.cases, names, range(len(names)), strict=True)
    return min(ranks)[-1], "which has the most controls"


def level_fields(
    contrast: Contrast, rows: list[dict[str, float]], measure: str, confidence: float
) -> tuple[dict[str, Any], int]:
    """Return a result's fields from each other level's `ratio`, `lower`, `upper` and `pvalue`.

    The headline is the level with the strongest evidence, whose position in `rows` comes too.
    Its p-value allows for having looked at every level.
    """
    factor = contrast.factor
    adjusted = holm([row["pvalue"] for row in rows])
    names = [factor.levels[level] for level in contrast.others]
    top = min(
        range(len(rows)),
        key=lambda i: (
            math.isnan(rows[i]["ratio"]),
            rows[i]["pvalue"],
            -rows[i]["lower"],
            names[i],
        ),
    )
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    columns["adjusted_pvalue"] = list(adjusted)
    for key, values in columns.items():
        values.insert(contrast.reference, 1.0 if key == "ratio" else np.nan)
    table = factor.frame(**columns)
    ratio, interval = rows[top]["ratio"], (rows[top]["lower"], rows[top]["upper"])
    pvalue = None if math.isnan(ratio) else float(adjusted[top])
    finding = (
        f"{verdict(pvalue, f'risk varies with {factor.name}')} The {measure} of '{names[top]}' "
        f"against '{contrast.baseline}' is {with_interval(ratio, interval, confidence)}."
    )
    if len(rows) > 1:
        finding += f" It is the clearest of {len(rows)} comparisons, and p allows for them all."
    fields = {"finding": finding, "statistic": ratio, "interval": interval, "pvalue": pvalue}
    return fields | {"level": names[top], "alternative": "two-sided", "table": table}, top


def divide(top: float, bottom: float) -> float:
    """Divide counts: something over nothing is infinite, and nothing over nothing undefined."""
    return float(top / bottom) if bottom else math.inf if top else math.nan


def empty_cell_warnings(contrast: Contrast, rows: list[dict[str, float]]) -> list[str]:
    """Explain ratios that are zero, infinite or undefined."""
    pairs = zip(contrast.others, rows, strict=True)
    names = [contrast.factor.levels[i] for i, row in pairs if not 0 < row["ratio"] < math.inf]
    if not names:
        return []
    return [
        f"Setting {listing(names)} against {contrast.baseline} leaves a cell with no cases or no "
        "controls, so the ratio is zero, infinite or undefined. Read its interval instead, or "
        "merge levels."
    ]
