"""Tests on counts by period: clustering in time, areas that rise together, and monitoring."""

from broadstreet.temporal._bailar import bailar
from broadstreet.temporal._choose_test import choose_test
from broadstreet.temporal._compositions import grimson_composition, pinkel_nefzger
from broadstreet.temporal._concordance import concordance
from broadstreet.temporal._concordance_many import concordance_pooled, concordance_product
from broadstreet.temporal._concordance_matrix import concordance_matrix
from broadstreet.temporal._cusum import cusum
from broadstreet.temporal._dat import dat
from broadstreet.temporal._dat_multivariate import dat_multivariate
from broadstreet.temporal._dat_rates import dat_rates
from broadstreet.temporal._emm import emm
from broadstreet.temporal._empty_cells import empty_cells
from broadstreet.temporal._ewma import ewma
from broadstreet.temporal._goldstein_cuzick import goldstein_cuzick
from broadstreet.temporal._grimson import grimson
from broadstreet.temporal._historical_limits import historical_limits
from broadstreet.temporal._larsen import larsen
from broadstreet.temporal._naus import naus_scan
from broadstreet.temporal._shewhart import shewhart

__all__ = [
    "bailar",
    "choose_test",
    "concordance",
    "concordance_matrix",
    "concordance_pooled",
    "concordance_product",
    "cusum",
    "dat",
    "dat_multivariate",
    "dat_rates",
    "emm",
    "empty_cells",
    "ewma",
    "goldstein_cuzick",
    "grimson",
    "grimson_composition",
    "historical_limits",
    "larsen",
    "naus_scan",
    "pinkel_nefzger",
    "shewhart",
]

_QUESTIONS = {
    "Do the counts cluster in time?": (
        choose_test,
        dat,
        emm,
        empty_cells,
        naus_scan,
        larsen,
        grimson,
        bailar,
        goldstein_cuzick,
        grimson_composition,
        pinkel_nefzger,
    ),
    "Do some periods or areas have rates apart from the rest?": (dat_rates, dat_multivariate),
    "Do areas rise and fall together?": (
        concordance,
        concordance_matrix,
        concordance_pooled,
        concordance_product,
    ),
    "Are the latest counts alarming?": (cusum, shewhart, ewma, historical_limits),
}
