"""Four analyses of the bundled examples, finished, as links to the Results page."""

from urllib.parse import urlencode

_EXAMPLE = {"data": "example"}
WORKED: dict[str, dict[str, str]] = {
    "Did the seat belt law work?": {
        **_EXAMPLE,
        "example": "seatbelts",
        "correlation": "ar1",
        "tab": "Predict",
    },
    "Which diets differ?": {
        **_EXAMPLE,
        "example": "chickweight",
        "correlation": "ar1",
        "spread": "exponential",
        "spread.covariate": "Time",
        "unit.weight": "g",
        "unit.Time": "day",
        "tab": "Groups",
    },
    "Summer ozone": {
        **_EXAMPLE,
        "example": "airquality",
        "formula": "log(Ozone) ~ Solar.R + Wind + Temp",
        "term": "Temp",
        "from.Month": "6",
        "to.Month": "9",
        "exclude": "117",
        "reason": "the highest reading, far above its neighbours",
        "unit.Temp": "°F",
        "tab": "Other methods",
    },
    "Two models of prestige": {
        **_EXAMPLE,
        "example": "prestige",
        "formula": "prestige ~ education + log(income) + type",
        "kept": urlencode({"formula": "prestige ~ education + log(income)"}),
        "unit.education": "year",
        "tab": "Compare",
    },
}
