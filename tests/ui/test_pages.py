import numpy as np
import pytest
from corrreg_core.ui.teaching import lessons
from pages_harness import DATA_PAGES, alerts, control, markup, ran, tabs, text, visit

import corrreg_core as cr
from corrreg_core.ui.catalog import METHOD_PAGES


def csv(frame):
    return frame.to_csv(index=False).encode()


@pytest.mark.parametrize("source", ["simulated", "example", "mine"])
@pytest.mark.parametrize("address", DATA_PAGES)
def test_every_tab_opens_without_an_error(address, source):
    upload = csv(cr.example("cars")) if source == "mine" else None
    app = visit(address, f"data={source}&samples=200", upload)
    assert "cr-answer" in markup(app)
    for title in tabs(app):
        assert not app.error, (title, alerts(app.error))
        assert " nan" not in text(app).lower(), title


@pytest.mark.parametrize("source", ["simulated", "example"])
@pytest.mark.parametrize("address", METHOD_PAGES)
def test_each_slider_goes_to_both_ends(address, source):
    extra = "&route=given" if address == "correlated" else ""
    for label in [slider.label for slider in visit(address, f"data={source}{extra}").slider]:
        app = visit(address, f"data={source}{extra}&samples=200")
        for end in ("min", "max"):
            slider = control(app.slider, label)
            slider.set_value(type(slider.value)(getattr(slider, end)))
            ran(app)
            assert app.error or "cr-answer" in markup(app)
            for _ in tabs(app) if source == "simulated" else ():
                assert all(message.endswith(".") for message in alerts(app.error))


@pytest.mark.parametrize(
    ("address", "query"),
    [
        ("startup", "rho=-0.02&rho1=0&n=10&alpha=0.001&design=factorial"),
        ("startup", "alpha=0.2&n=200&sigma2=0.1&region=x1&region=x2&region=x3"),
        ("correlated", "rho=0.99&n=10"),
        ("weighted", "power=2.5&n=10&weights=irwls"),
        ("weighted", "power=-1&n=10&weights=exponential"),
        ("lack-of-fit", "replicates=1&degree=6&sigma2=1"),
        ("lack-of-fit", "replicates=10&degree=7&curvature=0"),
        ("influence", "size=10&position=10&delta=20&drag=yes&moved=3_9_9"),
        ("outliers", "n=6&row=1&delta=0"),
        ("heavy-tails", "alpha=0.2&set_size=21&quality=0"),
        ("heavy-tails", "alpha=1.05&set_size=3"),
        ("heavy-tails", "alpha=2&set_size=60"),
        *[
            ("correlated", f"data=example&example=lakehuron&structure={s}")
            for s in ("ar2", "ma1", "arma11")
        ],
        *[("correlated", f"data=example&route={route}") for route in ("step", "iterate", "ml")],
        ("correlated", "data=example&example=orthodont&variance=group&covariate=Sex"),
        ("weighted", "data=example&example=orthodont&weights=group&covariate=Sex"),
        ("weighted", "data=example&example=cars&weights=sizes"),
        ("influence", "data=example&example=longley&errors=gls&rows=5&rows=6"),
        ("influence", "data=example&example=stackloss&errors=startup&rows=4&rows=21"),
        ("influence", "data=example&example=cars&errors=wls&weights=1/speed"),
        *[
            (page, "data=example&example=orthodont&formula=distance~Sex*factor(age)")
            for page in DATA_PAGES
        ],
        *[(page, "data=example&example=cars&formula=dist~1") for page in DATA_PAGES],
    ],
)
def test_corners_give_an_answer_or_a_sentence(address, query):
    app = visit(address, f"{query}&samples=200")
    assert "could not be used" not in " ".join(alerts(app.info))
    assert "cr-answer" in markup(app) or app.error
    for _ in tabs(app):
        assert all(message.endswith((".", "?")) for message in alerts(app.error))


@pytest.mark.parametrize("address", METHOD_PAGES)
def test_a_question_hides_the_answer_until_a_guess(address):
    assert 2 <= len(lessons(address)) <= 3
    for lesson in lessons(address).values():
        app = visit(address)
        control(app.button, lesson.title).click()
        assert lesson.question in text(ran(app))
        assert not app.tabs
        next(b for b in app.button if b.label == lesson.choices[lesson.right]).click()
        assert "Right:" in text(ran(app))
        assert app.tabs
        assert "could not be used" not in " ".join(alerts(app.info))


def test_on_real_data_only_gls_moves_with_the_assumptions():
    app = visit("startup", "data=example")
    before = text(app)
    control(app.slider, "ρ₁").set_value(-0.5)
    after = text(ran(app))
    frame, formula = cr.example("stackloss"), "stack.loss ~ ."
    method = f"{cr.startup_regression(formula, frame).params.iloc[0]:.4f}"
    gls = f"{cr.gls(formula, frame, cr.StartUp(0.5, -0.5)).params.iloc[1]:.4f}"
    assert method in before
    assert method in after
    assert gls in after
    assert gls not in before


def test_an_impossible_pair_says_what_is_allowed_and_keeps_the_sliders():
    app = visit("startup", "rho=0.1&rho1=0.9")
    assert "keep ρ₁ between" in alerts(app.error)[0]
    assert control(app.slider, "ρ₁").value == 0.9


def test_a_bad_formula_keeps_the_upload_and_the_settings():
    app = visit("startup", "rho=0.7", csv(cr.example("stackloss")))
    control(app.text_input, "Or type").set_value("stack.loss ~ Air.Flw")
    assert "did you mean 'Air.Flow'" in alerts(ran(app).error)[0]
    control(app.text_input, "Or type").set_value("")
    assert "−39.92" in text(ran(app))
    assert control(app.slider, "ρ:").value == 0.7


def test_dropped_rows_are_counted_and_the_first_is_explained():
    frame = cr.example("stackloss").astype(float)
    frame.iloc[[0, 5], 0] = np.nan
    said = " ".join(alerts(visit("startup", upload=csv(frame)).info))
    assert "2 of 21 rows dropped" in said
    assert "The first row, the start-up run" in said


def test_the_set_size_is_raised_with_a_note():
    assert "raised to 11" in " ".join(alerts(visit("heavy-tails", "alpha=0.5&set_size=4").info))


def test_ols_is_blamed_only_where_the_correlation_is_clear():
    assert "No clear sign of correlation" in text(visit("correlated", "data=example&example=cars"))
    assert "too sure of itself" in text(visit("correlated", "data=example&example=lakehuron"))


def test_longley_shows_each_route_in_turn():
    shown = text(visit("correlated", "data=example&example=longley"))
    assert shown.index("0.31041") < shown.index("0.64417") < shown.index("0.35642")


def test_the_search_button_selects_the_masked_rows():
    app = visit("influence", "data=example&example=wood")
    control(app.button, "Search for hidden").click()
    assert "Rows 4, 6, 8 and 19 hide each other" in text(ran(app))


@pytest.mark.parametrize("address", DATA_PAGES)
def test_a_stale_link_falls_back_to_the_defaults(address):
    stale = (
        "rho=7&n=abc&alpha=nan&seed=-1&tab=Gone&lesson=old&rows=x&moved=1_a&delta=1e999&unknown=1"
    )
    assert markup(visit(address, stale)).count("cr-value") == markup(visit(address)).count(
        "cr-value"
    )
    app = visit(address, "data=example&example=nope&formula=y~open(1)&response=zz&predictors=q")
    assert not app.error
    assert "could not be used" in " ".join(alerts(app.info))


def test_every_finding_opens_a_page_that_shows_it():
    app = visit("check", "problem=weighted")
    control(app.button, "Open").click()
    assert "noisiest rows" in text(ran(app))
    frame = cr.simulate("correlated", rho=0).eval("y = y + x**2 / 5").drop(columns="time")
    app = visit("check", upload=csv(frame))
    control(app.button, "Open").click()
    assert "The added terms remove" in text(ran(app))


def test_a_link_holds_nothing_of_an_upload():
    app = visit("startup", upload=csv(cr.example("stackloss")))
    control(app.selectbox, "Response").set_value("Air.Flow")
    assert ran(app).session_state["session"].query() == "data=mine"
    assert "a link never holds it" in alerts(visit("startup", "data=mine").info)[0]


def test_one_visitors_table_does_not_reach_another():
    visit("startup", upload=b"secret_x,secret_y\n1,2\n2,5\n3,5\n4,9\n5,9\n")
    assert "secret" not in markup(visit("startup", "data=mine"))
