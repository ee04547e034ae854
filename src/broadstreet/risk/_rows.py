"""The rows of a risk table: how many cases and controls each holds, and at which levels."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from broadstreet._errors import InputError, counted, listing, suggestion
from broadstreet._types import Bools, Floats, Ints
from broadstreet.data import spellings
from broadstreet.data.draft import Draft
from broadstreet.data.read_cases import parse_case_flags
from broadstreet.data.roles import candidates, find_header, find_roles
from broadstreet.data.series_wide import is_numeric
from broadstreet.data.table import Table
from broadstreet.data.text import Column, matches, to_ids, to_text

_DESCRIPTORS = {
    "level": ("levels?|(exposure|factor|risk)(level|category)", "exposure|exposed", "category"),
    "factor": "(risk)?factor(name)?|variable",
    "stratum": "stratum|strata",
}
_COUNT_ROLES = {
    "cases": ("cases|(n|no|num|number)(of)?cases|casesn|casecounts?", "case|ill|sick|falle|casos"),
    "controls": (f"{spellings.CONTROLS}|controlsn", "control|noncases|notill|well|kontrollen"),
    **_DESCRIPTORS,
}
_PERSON_ROLES = {
    "case": (spellings.CASE[0], "cases|ill|sick|diseased", f"{spellings.CASE[1]}|outcome"),
    "count": "count|counts|n|freq|frequency",
    "id": spellings.CASE_ROLES["id"],
    **_DESCRIPTORS,
}
# "None" and "-" are not here: as exposures, they mean unexposed.
_UNKNOWN = re.compile(
    r"na|n/a|n\.a\.|nan|null|missing|unknown|unk|not known|do(n't| not) know|nask|asku"
    r"|[.?]|\.[a-z]|\(\.\)"
)
_TOTAL = r"(?i)^((grand |sub-?)?totals?:?|all|sum|overall)$"


@dataclass(frozen=True)
class Labels:
    """A column of names: each row's position among them, or -1 where it is not known."""

    codes: Ints
    names: tuple[str, ...]

    @classmethod
    def of(cls, cells: Column, *, keep_order: bool = False) -> Self:
        """Spellings that differ only in capitals or spaces are one name."""
        encoded = to_ids(cells).cast(pa.large_string()).dictionary_encode()
        spelt = encoded.dictionary.to_pylist()
        keys = [" ".join(unicodedata.normalize("NFKC", name).casefold().split()) for name in spelt]
        known = [key for key in dict.fromkeys(keys) if not _UNKNOWN.fullmatch(key)]
        ordered = known if keep_order else sorted(known, key=_natural)
        position = {key: number for number, key in enumerate(ordered)}
        usual = dict(sorted(zip(keys, spelt, strict=True), reverse=True))
        codes = np.array([*(position.get(key, -1) for key in keys), -1], dtype=np.int64)
        names = tuple(usual[key] for key in ordered)
        return cls(codes[encoded.indices.fill_null(-1).to_numpy()], names)


def _natural(name: str) -> tuple[bool, float, bool, str]:
    """Sort '<20' before '20-24' before '120+' before '1,000+'."""
    digits = re.sub(r"(?<=\d)(?<!\b0),(?=\d{3}\b)", "", name).replace(",", ".")
    number = re.match(r"[<>≤≥=\s]*(-?\d+(?:\.\d+)?)", digits)
    return not number, float(number[1]) if number else 0.0, name[0] not in "<≤", name


class Rows:
    """A table of counts by level, or of people. Rows that are left out hold nobody."""

    def __init__(self, table: Table, *, shares: bool = False) -> None:
        self.table = table
        self.has_counts = "case" not in table.columns and (
            bool({"cases", "controls"} & table.columns.keys())
            or bool(candidates(table.headers, _COUNT_ROLES["controls"])[0])
        )
        if self.has_counts:
            roles = find_roles(table, _COUNT_ROLES, required=("cases", "controls"))
        else:
            roles = find_roles(table, _PERSON_ROLES, dispensable=("id",))
        self.draft = Draft(table, roles)
        self.draft.warn_of_deleted()
        if self.has_counts:
            self._drop_named_totals()
        self._cases, self._controls = self._counts(shares) if self.has_counts else self._people()
        self._unusable = np.zeros(len(table), bool) if self.has_counts else ~self.draft.kept

    @property
    def cases(self) -> Floats:
        return self._cases * self.draft.kept

    @property
    def controls(self) -> Floats:
        return self._controls * self.draft.kept

    @property
    def people_left_out(self) -> int:
        return round(float((self._cases + self._controls)[self._unusable].sum()))

    @property
    def free_headers(self) -> list[str]:
        free = [h for h in self.table.headers if h not in self.draft.headers.values()]
        others = [header for header in free if header not in self.table.row_numbers]
        if self.has_counts and others != free and all(is_numeric(self.table, h) for h in others):
            return free  # those numbers may be the levels
        return others

    def header(self, name: str, option: str) -> str:
        """Return the column that an option names."""
        header = find_header(self.table.headers, name)
        if header is None:
            raise InputError(
                f"{self.table.source} has no column '{name}', which {option} names. Its columns "
                f"are {listing(self.table.headers, 20)}.{suggestion(name, self.table.headers)}"
            )
        outcomes = {self.draft.headers.get(role) for role in ("case", "cases", "controls", "count")}
        if header in outcomes:
            raise InputError(
                f"{option} names '{header}', which holds the cases or controls themselves. Choose "
                f"from: {listing(self.free_headers, 20)}."
            )
        return header

    def labels(self, header: str, *, keep_order: bool = False) -> Labels:
        """Read a column of levels, leaving out the people for whom it is not known."""
        labels = Labels.of(self.table.frame[header], keep_order=keep_order)
        missing = (labels.codes < 0) & self.draft.kept
        if missing.any():
            if missing.sum() == self.draft.kept.sum():
                raise InputError(f"{self.table.source}: '{header}' is missing in every usable row.")
            people = counted((self._cases + self._controls)[missing].sum(), "person", "people")
            self.draft.warn(
                f"'{header}' is missing for {people}, left out here (rows "
                f"{listing(self.draft.rows(missing))}). That biases the result if being missing "
                "is related to both exposure and disease."
            )
            self.draft.leave_out(missing, f"'{header}' is missing")
            self._unusable |= missing
        return labels

    def drop_totals(self, header: str, groups: list[str]) -> None:
        """Leave out rows with no level that are the sum of their group, or of the whole table."""
        if not self.has_counts or len(self.table) < 3:
            return
        blank = Labels.of(self.table.frame[header]).codes < 0
        whole_sum = self._is_sum_of(np.zeros(len(blank), dtype=np.int64))
        if whole_sum[-1] and not blank[-1] and self.draft.kept[-1]:
            self.draft.warn("the last row is the sum of the others. If it is a total, remove it.")
        self._leave_totals(blank & whole_sum)
        if groups and blank.any():
            codes = np.column_stack([Labels.of(self.table.frame[h]).codes for h in groups])
            group = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
            self._leave_totals(blank & self._is_sum_of(group))

    def _drop_named_totals(self) -> None:
        """A row with 'Total' in any column would count its people twice."""
        counts = {self.draft.headers["cases"], self.draft.headers["controls"]}
        for header in self.table.headers:
            if header in counts or self.table.frame[header].dtype.kind in "iufb":
                continue
            text = to_text(self.table.frame[header])
            if not (total := matches(text, _TOTAL)).all():
                self._leave_totals(total)

    def _leave_totals(self, total: Bools) -> None:
        if rows := self.draft.rows(total):
            self.draft.note(f"Left out as totals: row{'s' * (len(rows) > 1)} {listing(rows)}.")
            self.draft.leave_out(total, "a total")

    def _is_sum_of(self, group: Ints) -> Bools:
        x, y = (2 * side == np.bincount(group, side)[group] for side in (self.cases, self.controls))
        return np.asarray(x & y)

    def _counts(self, shares: bool) -> tuple[Floats, Floats]:
        cases, controls = self.draft.amounts("cases"), self.draft.amounts("controls")
        return (cases, controls) if shares else (self._whole(cases), self._whole(controls))

    def _whole(self, counts: Floats) -> Floats:
        if rows := self.draft.rows(np.abs(counts - np.rint(counts)) > 1e-9):
            raise InputError(
                f"{self.table.source}, row{'s' * (len(rows) > 1)} {listing(rows)}: the counts are "
                "not whole numbers, so they look like proportions or percentages. Give the number "
                "of people at each level: how sure a result is depends on how many there were."
            )
        return np.rint(counts)

    def _people(self) -> tuple[Floats, Floats]:
        draft = self.draft
        if not draft.has("case"):
            raise InputError(
                f"{self.table.source} needs either columns of cases and controls, with a row for "
                "each level, or a case column (1, or 0 for a control), with a row for each person. "
                f"Its columns are {listing(self.table.headers, 20)}. Name them, as in "
                "--column cases=HEADER --column controls=HEADER, or --column case=HEADER."
            )
        weights = np.ones(len(self.table))
        if draft.has("count"):
            weights = self._whole(draft.amounts("count"))
            draft.note(f"Each row stands for as many people as '{draft.headers['count']}' says.")
        flags, blank = parse_case_flags(draft.cells("case"))
        header = draft.headers["case"]
        remedy = (
            "Write 1 or 0, yes or no, or case or control. If the rows hold counts, name the "
            "controls with --column controls=HEADER."
        )
        draft.reject(blank, f"'{header}' is blank", remedy)
        draft.reject(np.isnan(flags), f"'{header}' says neither case nor control", remedy, "case")
        return weights * (flags == 1), weights * (flags != 1)
