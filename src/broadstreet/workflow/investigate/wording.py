"""An investigation's outcome in plain words. Public findings are worded from public figures."""

from collections.abc import Sequence

from broadstreet._errors import counted, listing
from broadstreet.inference.wording import format_pvalue
from broadstreet.report.investigation.findings import DiseaseFinding
from broadstreet.report.investigation.places import where
from broadstreet.workflow.investigate.caseload import Caseload
from broadstreet.workflow.investigate.methods import SPACE_TIME_SCAN, SPATIAL_SCAN, Method

_RISE = "rise"
_LIMITS = {
    "cluster in space and time": "",
    "cluster in time": "",
    "cluster in space": " Without dates, an outbreak cannot be told from a lasting excess.",
    _RISE: " Without two years of dates, a season or a trend cannot be told from an outbreak.",
}


def subject(primary: Method, load: Caseload) -> str:
    """Name what the primary test can find in these data."""
    if primary in (SPACE_TIME_SCAN, SPATIAL_SCAN) or load.knows_seasons:
        return f"cluster in {primary.about}"
    return _RISE


def disease_finding(found: DiseaseFinding, noun: str, tested: int) -> str:
    """Word the finding of a disease whose primary test was run."""
    pvalues = "" if found.pvalue is None else f"p = {format_pvalue(found.pvalue)}"
    if tested > 1 and found.adjusted_pvalue is not None:
        pvalues += f"; {format_pvalue(found.adjusted_pvalue)} allowing for {tested} diseases"
    pvalues = pvalues and f" ({pvalues})"
    if found.status != "cluster":
        text = f"No {noun} stands out from chance{pvalues}. A small excess could have been missed."
        return text + _asides(found)
    text = f"A {noun} stands out from chance{pvalues}: {_account(found)}."
    if further := found.significant_clusters - 1:
        others = counted(further, f"further {noun.split()[0]}")
        text += f" {others} also {'stands' if further == 1 else 'stand'} out."
    return text + _LIMITS[noun] + _asides(found)


def _account(found: DiseaseFinding) -> str:
    top = found.clusters[0]
    assert found._scan is not None
    when = ""
    if found._scan.test != "spatial" and top.start is not None:
        at = "on" if isinstance(top.start, str) else "at time"
        when = f"{at} {top.start}" if top.start == top.end else f"from {top.start} to {top.end}"
    if top.observed is None:
        return f"its figures {when}".strip() + " are hidden, as they would reveal a small count"
    expected = f"{top.expected:.3g}" if top.expected < 100 else f"{top.expected:,.0f}"
    parts = [counted(top.observed, "case"), where(top, found._scan), when]
    text = f"{' '.join(filter(None, parts))}, against {expected} expected"
    # A reader would take it for the usual count, which is lower.
    is_seasonal = found._scan.settings.get("trend")
    return text + " from the same season of all years, this one included" * bool(is_seasonal)


def _asides(found: DiseaseFinding) -> str:
    """Mention what the space-time scan is built not to see, if the other scans see it."""
    seen = {each.test for each in found.tests if each.significant and not each.primary}
    hints = {
        "scan.temporal": "a rise in the whole map's total",
        "scan.spatial": "a place whose total for the whole period is high",
    }
    if not (named := [hint for test, hint in hints.items() if test in seen]):
        return ""
    text = f" Supporting tests, which are not adjusted, point to {' and to '.join(named)}"
    return text + "; the cluster itself may be the cause" * (found.status == "cluster") + "."


def headline(diseases: Sequence[DiseaseFinding], noun: str) -> str:
    if len(diseases) == 1:
        return diseases[0].finding
    having = {
        status: [found.name for found in diseases if found.status == status]
        for status in ("cluster", "no cluster", "not tested", "failed", "hidden")
    }
    announced = having["cluster"]
    tested = counted(len(announced) + len(having["no cluster"]), "disease")
    if announced:
        text = (
            f"A {noun} stands out from chance in {len(announced)} of {tested}: "
            f"{listing(announced, 8)}.{_LIMITS[noun]}"
        )
    elif having["no cluster"]:
        text = f"No {noun} stands out from chance in the {tested} tested."
    else:
        text = "There is no result to show."
    others = {
        "failed": "The test failed for",
        "not tested": "There are too few cases to test for",
        "hidden": "Small counts hide the result for",
    }
    rest = [f"{words} {listing(having[key])}." for key, words in others.items() if having[key]]
    return " ".join([text, *rest])
