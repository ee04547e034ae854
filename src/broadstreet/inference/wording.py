"""How p-values and verdicts are put in words, the same way in every method."""

import math

from broadstreet._errors import counted

SIGNIFICANCE = 0.05

_METHOD_NAMES = {"montecarlo": "Monte Carlo", "chi2": "chi-square"}
_ALTERNATIVES = {
    "clustering": "one-sided, for clustering",
    "dispersion": "one-sided, for dispersion",
    "two-sided": "two-sided",
}


def format_number(value: float | None) -> str:
    """Show about four significant digits, and all the digits of a whole number."""
    if value is None or math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "infinite"
    if abs(value) < 1e15 and (float(value).is_integer() or abs(value) >= 1000):
        return f"{value:,.0f}"
    return f"{value:.4g}"


def format_pvalue(pvalue: float | None) -> str:
    if pvalue is None or math.isnan(pvalue):
        return "undefined"
    return f"{pvalue:.3g}" if pvalue >= 0.001 else f"{pvalue:.1e}"


def recurrence_text(days: float) -> str:
    years = days / 365.25
    if years >= 1e6:
        return "over a million years"
    return counted(round(days), "day") if years < 3 else counted(round(years), "year")


def describe_pvalue(method: str | None, alternative: str | None, replicates: int | None) -> str:
    """Return, say, 'Monte Carlo, 999 replicates; one-sided, for clustering'."""
    how = [_METHOD_NAMES.get(method, method)] if method else []
    if replicates and method != "exact":  # They may have served another part of the result.
        how.append(f"{replicates:,} replicates")
    sides = _ALTERNATIVES.get(alternative or "", alternative)
    return "; ".join(filter(None, [", ".join(how), sides]))


def verdict(pvalue: float | None, claim: str) -> str:
    """Weigh a claim, such as 'the cases cluster in time', in one sentence."""
    if pvalue is None:
        return f"These data cannot tell whether {claim}."
    strength = (
        "strong evidence"
        if pvalue <= 0.01
        else "evidence"
        if pvalue <= SIGNIFICANCE
        else "no clear evidence"
    )
    return f"There is {strength} that {claim} (p = {format_pvalue(pvalue)})."
