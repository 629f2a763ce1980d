"""The bundled example tables, with their credits."""

from dataclasses import dataclass
from importlib.resources import files

import pandas as pd

from corrreg_core.errors import unknown_name


@dataclass(frozen=True)
class Example:
    title: str
    about: str
    credit: str
    formula: str


_ROUSSEEUW = "Rousseeuw and Leroy (1987), via robustbase"
EXAMPLES = {
    "stackloss": Example(
        "Stack loss",
        "Ammonia lost on 21 days at a plant that makes nitric acid.",
        "Brownlee (1960), via R's datasets",
        "stack.loss ~ Air.Flow + Water.Temp + Acid.Conc.",
    ),
    "startup": Example(
        "Factorial with a start-up run",
        "Six copies of a 2³ factorial with two centre points.",
        "simulated",
        "y ~ x1 + x2 + x3",
    ),
    "longley": Example(
        "Longley's employment series",
        "Employment in the United States, yearly from 1947 to 1962.",
        "Longley (1967), via R's datasets",
        "Employed ~ GNP + Population",
    ),
    "lakehuron": Example(
        "Lake Huron",
        "The lake's level in feet, yearly from 1875 to 1972.",
        "Brockwell and Davis (1991), via R's datasets",
        "level ~ year",
    ),
    "globwarm": Example(
        "Northern temperatures",
        "Northern-hemisphere temperature, measured since 1856, against climate proxies.",
        "Jones and Mann (2004), via the faraway package",
        "nhtemp ~ wusa + jasper + urals",
    ),
    "orthodont": Example(
        "Children's jaw growth",
        "A distance in the skull of 27 children, each measured at four ages.",
        "Potthoff and Roy (1964), via nlme",
        "distance ~ age + Sex",
    ),
    "ovary": Example(
        "Follicles in mares",
        "Ovarian follicles counted daily through the cycles of 11 mares.",
        "Pierson and Ginther (1987), via nlme",
        "follicles ~ Time + I(Time^2)",
    ),
    "gaps": Example(
        "A series with gaps",
        "Negatively correlated errors, with the rows shuffled and some times missing.",
        "simulated",
        "y ~ x",
    ),
    "cars": Example(
        "Stopping distances",
        "Speed in miles an hour and stopping distance in feet of 50 cars.",
        "Ezekiel (1930), via R's datasets",
        "dist ~ speed",
    ),
    "fpe": Example(
        "French election, 1981",
        "Thousands of votes in 24 departments: A2 is Mitterrand's second round, A to K the "
        "first-round candidates, N the new voters and EI the electorate.",
        "Anderson and Loynes (1987), via the faraway package",
        "A2 ~ A + B + C + D + E + F + G + H + J + K + N - 1",
    ),
    "corrosion": Example(
        "Corrosion",
        "Weight lost in sea water by 13 copper-nickel specimens, against their iron content.",
        "Draper and Smith (1998), via the faraway package",
        "loss ~ Fe",
    ),
    "savings": Example(
        "National savings",
        "Savings rates of 50 countries against age structure and income.",
        "Belsley, Kuh and Welsch (1980), via the faraway package",
        "sr ~ pop15 + pop75 + dpi + ddpi",
    ),
    "wood": Example(
        "Wood gravity",
        "Specific gravity of 20 wood samples; four rows were replaced by outliers.",
        _ROUSSEEUW,
        "y ~ x1 + x2 + x3 + x4 + x5",
    ),
    "starscyg": Example(
        "Stars of CYG OB1",
        "Light against surface temperature of 47 stars, four of them giants.",
        _ROUSSEEUW,
        "log.light ~ log.Te",
    ),
    "hbk": Example(
        "Hawkins–Bradu–Kass",
        "75 constructed rows: the first ten are outliers, the next four good leverage points.",
        "Hawkins, Bradu and Kass (1984), via robustbase",
        "Y ~ X1 + X2 + X3",
    ),
    "one_outlier": Example(
        "One outlier",
        "Ten points on a line through the origin, the fifth shifted.",
        "simulated",
        "y ~ x - 1",
    ),
    "ranked_set": Example(
        "A ranked set sample",
        "Stable errors with α = 1.5, measured at each rank of sets of five.",
        "simulated",
        "y ~ x - 1",
    ),
}


def example(name: str) -> pd.DataFrame:
    """A bundled table, such as "stackloss". Its source is in `.attrs["credit"]`."""
    if not isinstance(name, str) or name not in EXAMPLES:
        raise unknown_name("example", name, EXAMPLES)
    with (files("corrreg_core.analysis") / "tables" / f"{name}.csv").open("rb") as source:
        frame = pd.read_csv(source)
    frame.attrs["credit"] = EXAMPLES[name].credit
    return frame
