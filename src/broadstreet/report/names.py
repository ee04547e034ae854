"""What a page calls the methods, their statistics and the fields of their results."""

from broadstreet.inference.result import Result

_SCORE = "score of the most likely cluster"
# A statistic is named only where no option of the method changes what it is.
_METHODS = {
    "spatial": ("Spatial scan", _SCORE),
    "temporal": ("Temporal scan", _SCORE),
    "space_time": ("Space-time scan", _SCORE),
    "bailar": ("Bailar's test of cases a lag apart", ""),
    "choose_test": ("Which test suits these counts", "cases per period"),
    "concordance": ("Concordance of two series", ""),
    "concordance_matrix": ("Concordance of each pair of series", "highest z"),
    "concordance_pooled": ("Pooled concordance", ""),
    "concordance_product": ("Concordance of all the series at once", ""),
    "cusum": ("CUSUM chart", "highest cumulative excess"),
    "dat": ("Dat's zero-one test", ""),
    "dat_multivariate": ("Dat's test of several diseases", "size of the smaller group"),
    "dat_rates": ("Dat's test of rates", "high-risk cells"),
    "emm": ("Ederer, Myers and Mantel's test", ""),
    "empty_cells": ("Empty cells test", ""),
    "ewma": ("EWMA chart", "highest standardised average"),
    "goldstein_cuzick": ("Goldstein and Cuzick's test", ""),
    "grimson": ("Grimson's adjacency test", ""),
    "grimson_composition": ("Grimson's composition test", ""),
    "historical_limits": ("Historical limits chart", "latest total"),
    "larsen": ("Larsen's test", ""),
    "naus_scan": ("Naus's scan test", ""),
    "pinkel_nefzger": ("Pinkel and Nefzger's test", ""),
    "shewhart": ("Shewhart chart", ""),
    "besag_newell": ("Besag and Newell's test", "significant circles"),
    "cuzick_edwards": ("Cuzick and Edwards's test", "pairs of cases"),
    "focused": ("Focused test", "score"),
    "geary": ("Geary's C", "Geary's C"),
    "local_moran": ("Local Moran statistics", "significant areas"),
    "moran": ("Moran's I", "Moran's I"),
    "sir": ("Standardised incidence ratio", "incidence ratio"),
    "tango": ("Tango's test", ""),
    "barton_david": ("Barton and David's test", ""),
    "jacquez": ("Jacquez's nearest-neighbour test", "pairs near in both"),
    "klauber": ("Klauber's test between samples", ""),
    "knox": ("Knox's test", "close pairs"),
    "knox_table": ("Knox's table of distances and times", ""),
    "lloyd_roberts": ("Lloyd and Roberts's test", "close pairs"),
    "local_knox": ("Local Knox test", ""),
    "mantel": ("Mantel's test", ""),
    "mantel_matrices": ("Mantel's test of matrices", ""),
    "pike_smith": ("Pike and Smith's test", "pairs that could pass infection"),
    "pike_smith_controls": ("Pike and Smith's test with controls", "contacts between cases"),
    "prospective_knox": ("Prospective Knox test", "highest cumulative sum"),
    "ridit": ("Ridit analysis of times between cases", "mean ridit"),
    "attributable_risk": ("Attributable risk", "attributable share"),
    "chi_square": ("Chi-square test", "chi-square"),
    "combine": ("The risk that several factors explain", ""),
    "compare": ("The risk of two factors compared", "z"),
    "k2": ("Variation in risk, k²", "k²"),
    "mantel_haenszel": ("Mantel–Haenszel odds ratio", "adjusted odds ratio"),
    "odds_ratio": ("Odds ratio", "odds ratio"),
    "power": ("Power", "power"),
    "relative_risk": ("Relative risk", "relative risk"),
    "sample_size": ("Sample size", "cases"),
}
_WORDS = {"pvalue": "p-value", "llr": "LLR", "sir": "SIR", "k2": "k²", "id": "ID"}
_FIELDS = {
    "begg": "Begg's estimate",
    "breslow day": "Breslow–Day",
    "chi square": "chi-square",
    "corrected chi square": "corrected chi-square",
    "n cases": "cases",
    "n controls": "controls",
}


def title_of(result: Result) -> str:
    return _METHODS.get(result.test, (label_of(result.test).capitalize(), ""))[0]


def statistic_of(result: Result) -> str:
    return _METHODS.get(result.test, ("", ""))[1] or "statistic"


def label_of(field: str) -> str:
    """Put the name of a field, column or setting in words."""
    words = field.replace("_", " ")
    return _FIELDS.get(words) or " ".join(_WORDS.get(word, word) for word in words.split(" "))
