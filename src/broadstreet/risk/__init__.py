"""Case-control studies: how much of a disease's risk a factor explains."""

from broadstreet.risk._attributable_risk import attributable_risk
from broadstreet.risk._chi_square import chi_square
from broadstreet.risk._combine import combine
from broadstreet.risk._compare import compare
from broadstreet.risk._k2 import k2
from broadstreet.risk._mantel_haenszel import mantel_haenszel
from broadstreet.risk._power import power, sample_size
from broadstreet.risk._ratios import odds_ratio, relative_risk

__all__ = [
    "attributable_risk",
    "chi_square",
    "combine",
    "compare",
    "k2",
    "mantel_haenszel",
    "odds_ratio",
    "power",
    "relative_risk",
    "sample_size",
]

_QUESTIONS = {
    "Is an exposure linked to the disease, and how strongly?": (
        odds_ratio,
        mantel_haenszel,
        relative_risk,
        chi_square,
    ),
    "How much of the disease's risk do the factors explain?": (
        k2,
        combine,
        compare,
        attributable_risk,
    ),
    "How large must a case-control study be?": (power, sample_size),
}
