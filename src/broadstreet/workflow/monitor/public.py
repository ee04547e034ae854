"""The public form of a run.

One day's count less the day before's is a small count. So a signal's figures are given once, on
the day on which it is new, and a disease's totals never.
"""

from dataclasses import replace
from typing import Any

from broadstreet._errors import counted
from broadstreet.report.public import public_result
from broadstreet.report.public_parts import PublicLedger, built_from
from broadstreet.report.public_scan import PublicCluster
from broadstreet.scan._result import Cluster, ScanResult
from broadstreet.workflow.monitor.checks import Check
from broadstreet.workflow.monitor.result import MonitorResult
from broadstreet.workflow.monitor.signals import Signal

_WHERE_AND_WHEN = """rank direction start end locations centre_id centre radius axis_ratio angle
    significant _members _periods _case_positions"""


def public_run(result: MonitorResult, hide_below: int) -> MonitorResult:
    """Build a result from what may be shown. A quiet disease is not named: it has a case."""
    checks = []
    clusters: dict[tuple[str, str], dict[str, Any]] = {}
    for check in (check for check in result.checks if check.outcome == "signal"):
        signals, shown = result._raised_by(check), None
        if isinstance(check._result, ScanResult):
            shown = _scan(check._result, signals, hide_below)
            by_rank = {cluster.rank: cluster.to_dict() for cluster in shown.clusters}
            clusters |= {(s.as_of, s.id): by_rank[s.cluster["rank"]] for s in signals}
        checks.append(
            Check(
                disease=check.disease,
                source=check.source,
                as_of=check.as_of,
                outcome=check.outcome,
                message="Past the threshold.",
                _result=shown,
            )
        )
    left_out = (
        f"The full report has {counted(len(result.warnings), 'warning')}, left out here. "
        "Read it before relying on this result."
    )
    return MonitorResult(
        as_of=result.as_of,
        replay=result.replay,
        signals=tuple(public_signal(s, clusters.get((s.as_of, s.id))) for s in result.signals),
        checks=tuple(checks),
        failures=result.failures,
        warnings=(left_out,) * bool(result.warnings),
        inputs=tuple(PublicLedger(ledger.source, 0) for ledger in result.inputs),
        hide_below=hide_below,
        _area_names=result._area_names,
    )


def public_signal(signal: Signal, cluster: dict[str, Any] | None = None) -> Signal:
    kept = "id disease status source as_of first_seen last_seen checked note".split()  # noqa: SIM905
    shown = {name: getattr(signal, name) for name in kept}
    return Signal(**shown, cluster=cluster or {}, added_count=None, added_cases=None)


def _scan(result: ScanResult, signals: list[Signal], hide_below: int) -> ScanResult:
    shown = public_result(result, hide_below)
    assert isinstance(shown, ScanResult)
    new = {signal.cluster["rank"] for signal in signals if signal.status == "new"}
    clusters = tuple(c if c.rank in new else _without_figures(c) for c in shown.clusters)
    return replace(shown, clusters=clusters)


def _without_figures(cluster: Cluster) -> Cluster:
    return built_from(
        PublicCluster, **{name: getattr(cluster, name) for name in _WHERE_AND_WHEN.split()}
    )
