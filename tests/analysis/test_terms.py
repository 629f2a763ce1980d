import pytest

import corrreg_core as cr
from corrreg_core.analysis.terms import Terms

CHICKS = cr.example("chickweight").rename(columns={"weight": "weight (g)"})


def terms(formula):
    return Terms.parse(formula, list(CHICKS))


def test_a_model_is_built_from_nothing_by_the_pickers():
    built = terms("").with_response("weight (g)")
    assert built.formula == "`weight (g)` ~"
    built = terms(built.formula).with_predictors(["Time", "Diet"])
    built = built.with_extras([built.offered_extras(CHICKS)[t] for t in ("Time:Diet", "I(Diet^2)")])
    built = built.with_form("factor", ["Diet"]).with_form("log", ["weight (g)"])
    assert built.formula == "log(`weight (g)`) ~ Time + factor(Diet) + Time:factor(Diet)"


@pytest.mark.parametrize(
    ("formula", "edit", "edited"),
    [
        ("Time ~ Chick * Diet", lambda t: t.with_predictors(["Chick"]), "Time ~ Chick"),
        ("Time ~ Chick * Diet", lambda t: t.with_response("Diet"), "Diet ~ Chick"),
        ("Time ~ log(Chick) - 1", lambda t: t.with_form("log", []), "Time ~ Chick - 1"),
        ("Time ~ log(Chick)", lambda t: t.with_form("factor", ["Chick"]), "Time ~ factor(Chick)"),
        (
            "Time ~ Chick + I(Chick^2) + sin(Diet) + offset(Diet)",
            lambda t: t.with_form("log", ["Chick"]),
            "Time ~ log(Chick) + I(log(Chick)^2) + sin(Diet) + offset(Diet)",
        ),
    ],
)
def test_an_edit_leaves_the_other_terms_alone(formula, edit, edited):
    assert edit(terms(formula)).formula == edited


def test_only_a_few_whole_numbers_are_taken_for_codes():
    assert terms("`weight (g)` ~ .").likely_codes(CHICKS) == {"Diet": 4}
    assert terms("`weight (g)` ~ factor(Diet)").likely_codes(CHICKS) == {}


def test_dates_offer_their_seasons():
    belts = cr.example("seatbelts")
    offered = Terms.parse("front ~ law", list(belts)).offered_extras(belts)
    assert [text for text in offered if "date" in text] == [
        "month(date)",
        "quarter(date)",
        "weekday(date)",
    ]
