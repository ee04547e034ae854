"""Pike and Smith's case-control test: more contact among cases than among people like them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from broadstreet._errors import InputError, counted, listing
from broadstreet._types import Array, Bools, Floats, Ints
from broadstreet.data.ledger import Ledger
from broadstreet.data.read_cases import parse_case_flags
from broadstreet.data.records import ColumnNames, Records, column_names
from broadstreet.data.roles import find_roles
from broadstreet.data.spellings import CASE_ROLES
from broadstreet.data.table import Table, as_table
from broadstreet.data.text import to_ids
from broadstreet.inference.mantel_moments import MatrixTotals, label_totals, mantel_moments
from broadstreet.inference.montecarlo import DEFAULT_REPLICATES
from broadstreet.inference.pvalues import Alternative
from broadstreet.inference.result import Result
from broadstreet.inference.wording import format_number
from broadstreet.interaction._labels import label_flaw
from broadstreet.interaction._matrices import MatrixLike, read_matrices
from broadstreet.interaction._null import Fields, Inference, PermutationMethod
from broadstreet.interaction._shuffles import Shuffles

_TOTALS = ("contacts", "givers", "receivers", "involved")
_ROLES = {role: CASE_ROLES[role] for role in ("case", "id")}
_CLAIMS = {
    "clustering": "the cases had more contact with each other than people like them",
    "dispersion": "the cases had less contact with each other than people like them",
    "two-sided": "the cases' contact with each other differs from that of people like them",
}


def pike_smith_controls(
    contacts: MatrixLike,
    is_case: Table | pd.DataFrame | ArrayLike,
    *,
    strata: ColumnNames | ArrayLike | None = None,
    method: PermutationMethod | None = None,
    alternative: Alternative = "clustering",
    replicates: int = DEFAULT_REPLICATES,
    seed: int | None = None,
    workers: int | None = None,
) -> Result:
    """Count the contacts among cases, against other choices of who is a case.

    The labels are moved within matched sets or strata (Pike and Smith 1974, as given in Ingram
    1983). `table` also tests how many cases gave, received, or took part in such a contact.

    Args:
        contacts: Who could have infected whom, among cases and controls alike: a list of pairs in
            columns `from` and `to`, or a square matrix with a row for each giver.
        is_case: The people: a table with `id` and `case` columns, or a flag for each row of the
            matrix.
        strata: The columns of that table that give the matched set, or a label for each person.

    Example:
        >>> contacts = {"from": ["a", "b"], "to": ["b", "c"]}
        >>> people = {"id": list("abcdef"), "case": [1, 1, 1, 0, 0, 0], "set": [1, 2, 3] * 2}
        >>> result = pike_smith_controls(contacts, people, strata="set")
        >>> result.statistic, result.pvalue
        (2.0, 0.125)
    """
    from scipy import sparse

    inference = Inference.check(method, PermutationMethod, alternative, replicates, seed, workers)
    people = _People.read(is_case, strata)
    matrix, *others = read_matrices(contacts, "the contacts")
    if others:
        raise InputError(
            f"{matrix.source} has several columns of numbers: "
            f"{listing(m.name for m in [matrix, *others])}. Keep at most one, as a weight."
        )
    size, ids = len(people.is_case), people.ids
    if matrix.ids is not None and (ids is not None or matrix.is_pair_list):
        matrix = matrix.arranged(ids or [str(row) for row in range(size)], people.ledger.source)
    if matrix.values.shape[0] != size:
        raise InputError(
            f"{matrix.source} has {counted(matrix.values.shape[0], 'row')}, but there are "
            f"{counted(size, 'person', 'people')}. Give a row and a column for each person."
        )
    links = sparse.csr_array(matrix.values)
    if (links.data < 0).any():
        raise InputError(f"{matrix.source} has negative entries. Write 1 for a contact, else 0.")
    order = people.canonical(links)
    links, labels = links[order][:, order], people.is_case[order]
    stratum = None if people.stratum is None else people.stratum[order]
    about: Fields = {
        "test": "pike_smith_controls",
        "inputs": tuple(filter(None, [matrix.ledger, people.ledger])),
        "settings": {"strata": strata if isinstance(strata, str) else strata is not None},
    }
    notes = (f"Contacts are weighted by '{matrix.name}'.",) * bool((links.data != 1).any())
    shuffles = Shuffles(size, stratum, labels)
    if flaw := label_flaw(labels, shuffles) or (not links.nnz and "Nobody had a contact."):
        return Result(**about, **inference.undefined(flaw, _CLAIMS))

    drawn = inference.null(
        lambda orders: _totals(links, labels[orders]), shuffles, 2 * links.nnz + 8 * size
    )
    expected, variance = drawn.moments()
    if stratum is None:
        totals = MatrixTotals.from_matrix(links), label_totals(int(labels.sum()), size)
        expected[0], variance[0] = mantel_moments(*totals)
    pvalues, adjusted = drawn.adjusted(inference.tail, np.arange(len(_TOTALS)))
    table = {
        "observed": drawn.observed,
        "expected": expected,
        "variance": variance,
        "pvalue": pvalues,
        "adjusted_pvalue": adjusted,
    }
    return Result(
        **about,
        **drawn.fields(),
        finding=f"{inference.verdict(pvalues[0], _CLAIMS)} The contacts between cases number "
        f"{format_number(drawn.observed[0])}, against {format_number(expected[0])} expected.",
        statistic=float(drawn.observed[0]),
        expected=float(expected[0]),
        variance=float(variance[0]),
        pvalue=float(pvalues[0]),
        alternative=alternative,
        table=pd.DataFrame(table, pd.Index(_TOTALS, name="total")),
        notes=notes + (() if stratum is None else drawn.estimate_notes),
    )


def _totals(links: Any, labels: Bools) -> Floats:
    """Return the four totals for each row of labels."""
    chosen = labels.T.astype(np.float64)
    given, received = chosen * (links @ chosen), chosen * (links.T @ chosen)
    counts = given, given > 0, received > 0, given + received > 0
    return np.column_stack([each.sum(axis=0) for each in counts])


@dataclass(frozen=True, eq=False)
class _People:
    is_case: Bools
    stratum: Ints | None
    ids: list[str] | None
    ledger: Ledger

    @classmethod
    def read(cls, data: Any, strata: Any) -> "_People":
        is_table = isinstance(data, Table | pd.DataFrame | dict)
        table = as_table(data if is_table else _flags_as_frame(data), "the table of people")
        stated = {role: header for role, header in table.columns.items() if role in _ROLES}
        roles = find_roles(replace(table, columns=stated), _ROLES, required=["case"])
        # The contacts name these people, so none of them can be skipped.
        ledger = replace(roles.ledger(table), skip_bad_rows=False)
        flags, rows = parse_case_flags(table.frame[roles["case"]])[0], table.frame.index
        _refuse(ledger, rows[np.isnan(flags)], "neither a case nor a control; write 1 or 0")
        ids = to_ids(table.frame[roles["id"]]).to_pylist() if "id" in roles else None
        if ids is not None:
            unclear = pd.isna(np.array(ids, object)) | pd.Index(ids).duplicated()
            _refuse(ledger, rows[unclear], "the id is blank or repeated; give each person one")
        if strata is None:
            return cls(flags == 1, None, ids, ledger)
        if isinstance(strata, str) or (is_table and np.size(strata) != len(table)):
            records = Records(table=table.frame.iloc[:, :0], original=table.frame, ledger=ledger)
            strata = records.strata(column_names(strata))
        if np.shape(strata) != flags.shape:
            raise InputError(f"--strata needs one label for each of the {len(flags):,} people.")
        stratum = pd.factorize(np.asarray(strata, dtype=object), sort=False)[0]
        _refuse(ledger, rows[stratum < 0], "the stratum is blank; fill it in")
        return cls(flags == 1, stratum, ids, ledger)

    def canonical(self, links: Any) -> Array:
        """Sort the people by their labels and their contacts, and only then by id."""
        chosen = self.is_case.astype(np.float64)
        keys = [links.sum(axis=0), links.sum(axis=1), links @ chosen, links.T @ chosen, chosen]
        keys += [(links + links.T) @ (keys[0] + np.pi * keys[1])]
        keys = [key.round(6) for key in keys]
        if self.stratum is not None:
            keys += [np.bincount(self.stratum, key)[self.stratum].round(6) for key in keys]
        return np.lexsort(keys if self.ids is None else [np.array(self.ids), *keys])


def _flags_as_frame(flags: Any) -> pd.DataFrame:
    """A Series keeps its labels as ids."""
    if np.ndim(flags) != 1:
        raise InputError("is_case must be a table of people, or one flag for each person.")
    frame = pd.DataFrame({"case": np.asarray(flags)})
    is_labelled = isinstance(flags, pd.Series) and not isinstance(flags.index, pd.RangeIndex)
    return frame.assign(id=flags.index) if is_labelled else frame


def _refuse(ledger: Ledger, rows: "pd.Index[Any]", problem: str) -> None:
    if len(rows):
        raise InputError(f"{ledger.source}, row {listing(rows)}: {problem}.")
