"""Counts from Shepherd (2001), chapter 5, as (cases, controls) by level."""

import pandas as pd

CLEFT_LIP = ([75, 67], [139, 193])
CLEFT_PALATE = ([19, 29], [139, 193])
OBSTETRIC = ([562, 375, 100, 282, 286], [2970, 1827, 233, 513, 2231])  # Table 5.4
MARITAL = ([1149, 287, 132], [6123, 1168, 392])  # Table 5.5
AGE = ([99, 298, 486, 407, 254, 76], [350, 1780, 2565, 2130, 785, 163])  # Table 5.6
PRETERM = [OBSTETRIC, MARITAL, AGE]

# Two dependent factors, made up.
CROSSED = pd.DataFrame(
    {
        "drinks": ["no", "no", "yes", "yes"],
        "smokes": ["no", "yes", "no", "yes"],
        "cases": [20, 15, 25, 60],
        "controls": [100, 30, 35, 45],
    }
)


def people(counts):
    """Turn a table of counts into a row for each person."""
    groups = [
        counts.loc[counts.index.repeat(counts[column])].assign(case=flag)
        for column, flag in (("cases", 1), ("controls", 0))
    ]
    return pd.concat(groups, ignore_index=True).drop(columns=["cases", "controls"])
