"""Several samples of cases, on one map and one clock."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from broadstreet._errors import InputError
from broadstreet.data.ledger import Ledger, LeftOut
from broadstreet.data.points import Points
from broadstreet.interaction._events import Events
from broadstreet.interaction._shuffles import Shuffles


@dataclass(frozen=True, eq=False)
class Samples:
    """Named samples; their cases are numbered one sample after another."""

    parts: Mapping[str, Events]
    one_input: bool  # whether they all come from one table

    def __post_init__(self) -> None:
        first, source = self.first, self.first.cases.ledger.source
        for part in self.parts.values():
            both = f"{source} and {part.cases.ledger.source}"
            if (part.points.geographic, part.points.unit) != (
                first.points.geographic,
                first.points.unit,
            ):
                raise InputError(
                    f"{both} give places in different ways or units. Give both latitude and "
                    "longitude, or both x and y in one unit."
                )
            if part.cases.clock != first.cases.clock:
                raise InputError(
                    f"{both} give times in different ways. Give both dates of one precision, or "
                    "both plain numbers."
                )

    @property
    def first(self) -> Events:
        return next(iter(self.parts.values()))

    @cached_property
    def spans(self) -> list[slice]:
        ends = np.cumsum([0, *map(len, self.parts.values())]).tolist()
        return [slice(low, high) for low, high in pairwise(ends)]

    @cached_property
    def points(self) -> Points:
        return replace(self.first.points, xy=np.vstack([p.points.xy for p in self.parts.values()]))

    @cached_property
    def moments(self) -> Points:
        return Points(np.vstack([part.moments.xy for part in self.parts.values()]))

    def shuffles(self, moving: list[bool]) -> Shuffles:
        """Return the orders that shuffle the times within each moving sample."""
        strata = np.arange(len(self.points))
        for span, moves in zip(self.spans, moving, strict=True):
            if moves:
                strata[span] = span.start
        return Shuffles(len(strata), strata)

    @property
    def inputs(self) -> tuple[Ledger, ...]:
        ledgers = [part.cases.ledger for part in self.parts.values()]
        return (*([_merged(ledgers)] if self.one_input else ledgers), *self.first.inputs[1:])


def _merged(ledgers: list[Ledger]) -> Ledger:
    """Keep as left out only the rows that no sample uses."""
    if len(ledgers) == 1:
        return ledgers[0]
    unused = set.intersection(*({r for g in ledger.left_out for r in g.rows} for ledger in ledgers))
    groups = [
        LeftOut(group.reason, rows)
        for group in ledgers[0].left_out
        if (rows := tuple(row for row in group.rows if row in unused))
    ]
    warnings = dict.fromkeys(warning for ledger in ledgers for warning in ledger.warnings)
    return replace(ledgers[0], left_out=tuple(groups), warnings=tuple(warnings))
