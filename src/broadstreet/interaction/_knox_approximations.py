"""The four approximations to the null distribution of Knox's count, and when each fails."""

import math

import numpy as np

from broadstreet.inference.pvalues import Tail, normal_pvalue, pick_tail, poisson_pvalues
from broadstreet.interaction import _hypergeometric
from broadstreet.interaction._close import Closeness, all_pairs

# Skewness of this much, left out, turns a level of 1% into about 1.4%.
_TOLERABLE_SKEWNESS = 0.2
_TOLERABLE_VARIANCE_RATIOS = (0.8, 1.1)
_NAMES = {"poisson": "Poisson", "normal": "normal", "chi2": "chi-square", "fisher": "Fisher"}


def approximate(
    method: str, observed: int, variance: float, space: Closeness, time: Closeness, tail: Tail
) -> tuple[float, str | None]:
    """Return the p-value, and a warning if these data are outside the method's range.

    The chi-square and Fisher methods take the pairs for independent. A one-sided chi-square is
    the normal tail of its signed root.
    """
    pairs = all_pairs(len(space.degrees))
    mean = space.pairs * time.pairs / pairs
    assumed = mean * (1 - space.pairs / pairs) * (1 - time.pairs / pairs)
    # The skewness that a smooth curve misses; chi-square also has no correction for continuity.
    lumpiness = {"normal": 1.0, "chi2": 3.0}.get(method, 0.0)
    if method == "normal":
        pvalue, assumed = normal_pvalue(observed, mean, variance, tail, continuity=0.5), variance
    elif method == "chi2":
        pvalue = normal_pvalue(observed, mean, assumed, tail)
    elif method == "poisson":
        pvalue, assumed = float(poisson_pvalues(observed, mean, tail)), mean
    else:
        tails = _hypergeometric.tails(
            pairs, np.array([space.pairs]), time.pairs, np.array([observed])
        )
        pvalue = float(pick_tail(*tails, tail)[0, 0])

    least, most = _TOLERABLE_VARIANCE_RATIOS
    if not least <= variance / assumed <= most:
        cause = f"the true variance is {variance / assumed:.2g} times the one that it assumes"
    elif variance <= 0 or lumpiness / math.sqrt(variance) > _TOLERABLE_SKEWNESS:
        cause = "too few close pairs are expected"
    elif _shared_skewness(space, time, variance) + lumpiness / variance**0.5 > _TOLERABLE_SKEWNESS:
        cause = "so many close pairs share a case that their count is skewed"
    else:
        return pvalue, None
    return pvalue, (
        f"The {_NAMES[method]} approximation is unreliable here: {cause}. "
        "Leave out --method to be safe."
    )


def _shared_skewness(space: Closeness, time: Closeness, variance: float) -> float:
    """Gauge the skewness that triangles add, as if a case's neighbours were each other's too."""
    corners = [float(side.degrees @ (side.degrees - 1.0)) for side in (space, time)]
    return float(corners[0] * corners[1] / len(space.degrees) ** 3 / variance**1.5)
