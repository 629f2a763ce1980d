from playwright.sync_api import expect

import corrreg_core as cr


def stage(visitor):
    return visitor.page.locator(".cr-stage")


def test_the_ridge_becomes_a_peak_while_runs_are_added(visitor):
    visitor.open("/startup").click("Likelihood of ρ, ρ₁")
    expect(stage(visitor)).to_contain_text("Ridge")
    ridge = visitor.drawn
    visitor.hold("Number of runs", 0.5)
    expect(stage(visitor)).to_contain_text("first row differs")
    assert visitor.drawn != ridge
    assert "runs=" in visitor.release().page.url


def test_uploaded_runs_are_estimated_and_repeated(visitor):
    days = cr.example("daily_runs").query("day <= 12").to_csv(index=False).encode()
    visitor.open("/startup?data=mine&samples=200").upload("days.csv", days)
    visitor.pick_model("y", "x1", "x2").click("Done").choose("Group", "day").choose("Time", "run")
    expect(stage(visitor)).to_contain_text("12 runs put ρ₁ at")
    visitor.tab("Repeat it")
    expect(visitor.page.get_by_role("rowheader", name="ρ₁, Published search")).to_be_visible()


def test_groups_show_two_matrices_and_the_cost_of_a_wrong_structure(visitor):
    visitor.open("/correlated").click("Groups").choose("Structure to fit", "AR(1): fades with time")
    expect(stage(visitor).locator(".hm image")).to_have_count(2)
    expect(stage(visitor)).to_contain_text("in place of the true structure")


def test_wheat_is_ranked_mapped_and_given_another_shape(visitor):
    visitor.open("/correlated").click("The best wheat").click("First")
    expect(stage(visitor).get_by_text("1. BUCKSKIN")).to_be_visible()
    visitor.click("Map")
    expect(stage(visitor).locator(".hm image")).to_have_count(1)
    visitor.click("Variogram")
    expect(stage(visitor).locator(".js-line")).to_have_count(1)
    visitor.tab("Compare structures").click("Spatial, gaussian")
    assert "(gaussian)" in visitor.model
