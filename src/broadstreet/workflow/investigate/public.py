"""The public form of an investigation, built up from what may be shown.

Counts from different tests of one disease could be subtracted from each other. So each disease
shows one set: its announced clusters, or else its epidemic curve. Supporting tests give only their
verdicts. The total over the diseases is never shown, since it would give away a hidden one.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from broadstreet._errors import InputError, counted
from broadstreet._types import Floats
from broadstreet.report.investigation.findings import DiseaseFinding, Evidence
from broadstreet.report.public import check_hide_below
from broadstreet.report.public_parts import PublicLedger, rounded
from broadstreet.report.public_scan import public_scan
from broadstreet.report.suppression import hidden_cells
from broadstreet.scan._result import ScanResult
from broadstreet.workflow.investigate import wording
from broadstreet.workflow.investigate.result import Investigation
from broadstreet.workflow.investigate.rules import FEWEST_CASES

_WITHHELD = "The reason is in the full report."
_FIGURES = """observed expected relative_risk relative_risk_interval llr score pvalue gumbel_pvalue
    _observed_by_period _expected_by_period""".split()  # noqa: SIM905


def public_investigation(full: Investigation, hide_below: int) -> Investigation:
    hide_below = check_hide_below(hide_below)
    if full.hide_below is not None:
        if full.hide_below < hide_below:
            raise InputError("A public result cannot be made stricter. Start from the full one.")
        return full
    small = [found for found in full.diseases if (found.cases or 0) < hide_below]
    # An adjusted p-value tells how many diseases were tested, and so narrows the hidden totals.
    may_adjust = not small or hide_below <= FEWEST_CASES
    tested = sum(found.pvalue is not None for found in full.diseases) if may_adjust else 0
    diseases = [
        _disease(found, full._noun, hide_below, tested)
        for found in full.diseases
        if found not in small
    ]
    hidden = f"There are fewer than {hide_below} cases, so nothing is shown."
    diseases += [
        DiseaseFinding(disease=found.disease, status="hidden", cases=None, finding=hidden)
        for found in sorted(small, key=lambda found: found.name)
    ]
    notes = [note for note in full.notes if may_adjust or "Holm" not in note]
    notes.append(
        f"Counts under {hide_below} are hidden, with the figures that would reveal them. Case "
        "locations, ids and windows that could be chance are left out."
    )
    if any(cluster.locations is None for found in diseases for cluster in found.clusters):
        notes.append("A cluster's place is shown only if it was scanned by area (--places areas).")
    warning = "The full report has warnings, left out here. Read it before relying on this one."
    return Investigation(
        finding=wording.headline(diseases, full._noun),
        primary_test=full.primary_test,
        diseases=tuple(diseases),
        settings=full.settings,
        notes=tuple(notes),
        warnings=(warning,) if full.warnings else (),
        inputs=tuple(PublicLedger(each.source, 0, paths=each.paths) for each in full.inputs),
        hide_below=hide_below,
        _periods=full._periods,
        _noun=full._noun,
    )


def _disease(full: DiseaseFinding, noun: str, hide_below: int, tested: int) -> DiseaseFinding:
    scan, curve = _counts(full, hide_below)
    clusters = scan.clusters if scan else ()
    has_pvalue = not clusters or clusters[0].observed is not None
    pvalue = rounded(full.pvalue) if has_pvalue else None
    found = DiseaseFinding(
        disease=full.disease,
        status=full.status,
        cases=full.cases,
        finding=f"The primary test gave no result for these {counted(full.cases or 0, 'case')}.",
        pvalue=pvalue,
        method=full.method if has_pvalue else None,
        adjusted_pvalue=rounded(full.adjusted_pvalue) if has_pvalue and tested else None,
        significant_clusters=full.significant_clusters,
        clusters=clusters,
        tests=tuple(_evidence(each, pvalue) for each in full.tests),
        skipped=tuple(_evidence(each, None) for each in full.skipped),
        _scan=scan,
        _curve=curve,
    )
    return replace(found, finding=wording.disease_finding(found, noun, tested)) if scan else found


def _counts(full: DiseaseFinding, hide_below: int) -> tuple[ScanResult | None, Floats | None]:
    """Return the scan, and the epidemic curve unless the scan's clusters show counts."""
    curve = full._curve
    if curve is not None:
        curve = np.where(hidden_cells(curve, hide_below), np.nan, curve)
    if full._scan is None:
        return None, curve
    scan = public_scan(replace(full._scan, clusters=full.announced), hide_below)
    # A seasonal expected count is an average over other years, whose counts may be hidden.
    if scan.settings.get("trend") and curve is not None and np.isnan(curve).any():
        blank: dict[str, Any] = dict.fromkeys(_FIGURES)
        clusters = tuple(replace(cluster, **blank) for cluster in scan.clusters)
        return replace(scan, clusters=clusters, statistic=None, finding=""), curve
    return scan, None if scan.clusters else curve


def _evidence(full: Evidence, primary_pvalue: float | None) -> Evidence:
    return Evidence(
        test=full.test,
        title=full.title,
        about=full.about,
        primary=full.primary,
        status=full.status,
        reason=_WITHHELD if full.status == "failed" else full.reason,
        pvalue=primary_pvalue if full.primary else None,
        significant=full.significant,
    )
