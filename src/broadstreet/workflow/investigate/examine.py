"""Every test of one disease."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from broadstreet._errors import InputError
from broadstreet.inference.parallel import checkpoint
from broadstreet.report.investigation.findings import Evidence
from broadstreet.scan._result import Cluster, ScanResult
from broadstreet.scan._significance import Replicates
from broadstreet.workflow.investigate.caseload import Caseload
from broadstreet.workflow.investigate.methods import METHODS, Method, UnsuitableError
from broadstreet.workflow.investigate.rules import FEWEST_CASES, Options

FEWEST_FOR_GUMBEL = 30


@dataclass(frozen=True, eq=False)
class Examined:
    """`evidence` starts with the primary test."""

    load: Caseload
    evidence: tuple[Evidence, ...]
    tails: tuple[tuple[float, str], ...]  # the p-value of each of its clusters, and the method

    @property
    def scan(self) -> ScanResult | None:
        result = self.evidence[0].result
        return result if isinstance(result, ScanResult) else None


def examine(load: Caseload, primary: Method, options: Options, diseases: int) -> Examined:
    """Run the primary test, and then the others. `diseases` is how many are being tested."""
    first, tails = examine_primary(load, primary, options, diseases)
    evidence = [first]
    for method in (method for method in METHODS if method is not primary):
        checkpoint(len(evidence) / len(METHODS))
        evidence.append(_attempt(method, load, options))
    return Examined(load, tuple(evidence), tails)


def examine_primary(
    load: Caseload, primary: Method, options: Options, diseases: int
) -> tuple[Evidence, tuple[tuple[float, str], ...]]:
    """Return the primary test's evidence, and the p-value of each of its clusters."""
    # A rank must be able to pass Holm's strictest level, with one replicate to spare.
    enough = math.ceil(2 * diseases / options.alpha) - 1
    if load.total < FEWEST_FOR_GUMBEL:
        options = replace(options, replicates=max(options.replicates, enough))
    evidence = _attempt(primary, load, options)
    result = evidence.result
    if isinstance(result, ScanResult) and options.replicates < enough and not _has_tail(result):
        evidence = _attempt(primary, load, replace(options, replicates=enough))
        result = evidence.result
    if not isinstance(result, ScanResult):
        return replace(evidence, primary=True), ()
    has_tail = _has_tail(result)
    tails = tuple(_tail(cluster, result, has_tail) for cluster in result.clusters)
    pvalue = tails[0][0] if tails else 1.0
    return replace(
        evidence, primary=True, pvalue=pvalue, significant=pvalue <= options.alpha
    ), tails


def _has_tail(result: ScanResult) -> bool:
    """Sparse counts give few distinct scores, which no smooth curve describes."""
    maxima = np.asarray(result._simulated)
    is_smooth = 2 * len(np.unique(maxima.round(6))) >= len(maxima) >= 99
    return is_smooth and result.total_cases >= FEWEST_FOR_GUMBEL


def _tail(cluster: Cluster, result: ScanResult, has_tail: bool) -> tuple[float, str]:
    """The curve may refine a rank, but not claim that what the replicates did is rarer."""
    replicates = Replicates(np.asarray(result._simulated), stopped_early=False)
    seen = replicates.reaching(cluster.score) / (len(replicates.maxima) + 1)
    if has_tail and seen <= cluster._tail_pvalue != cluster.pvalue:
        return cluster._tail_pvalue, "gumbel"
    return cluster.pvalue, "montecarlo"


def _attempt(method: Method, load: Caseload, options: Options) -> Evidence:
    about: dict[str, Any] = {"test": method.test, "title": method.title, "about": method.about}
    try:
        if load.total < FEWEST_CASES:
            raise UnsuitableError(f"There are fewer than {FEWEST_CASES} cases.")
        result, reason = method.run(load, options)
    except UnsuitableError as why:
        return Evidence(**about, status="skipped", reason=str(why))
    # The loss of a cluster of machines is none of these, and stops the whole run.
    except (ValueError, ArithmeticError, LookupError, MemoryError) as error:
        cause = str(error) if isinstance(error, InputError) else f"It stopped with {error!r}."
        return Evidence(**about, status="failed", reason=cause)
    return Evidence(
        **about,
        status="run",
        reason=reason,
        finding=result.finding,
        pvalue=result.pvalue,
        significant=None if result.pvalue is None else result.pvalue <= options.alpha,
        settings={**result.settings, "replicates": result.replicates},
        warnings=result.warnings,
        _result=result,
    )
