"""Fits to profiles, potentials, cover and carbonation, against scipy, published values and known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import spanwise
from spanwise import InputError
from spanwise.fitting.distributions import FAMILIES, by_moments
from spanwise.fitting.fixed_point import maximise
from spanwise.models import families
from spanwise.models.continuous import call

# BASt B 149, table 5-8.
RENNEKOVEN = """Brücke Rennekoven
Tiefe [mm];1 [M.-%/z];2 [M.-%/z];3 [M.-%/z];4 [M.-%/z]
0 – 5;0,30;0,12;0,24;0,12
5 – 10;0,21;0,15;0,25;0,12
10 – 15;0,17;0,14;0,24;0,13
15 – 25;0,13;0,11;0,13;0,10
25 – 50;0,11;0,07;0,07;0,07
"""
DEPTHS = np.array([2.5, 7.5, 12.5, 20, 37.5])


def fick(depth, surface, diffusion, age=29):
    return surface * special.erfc(depth / (2 * np.sqrt(diffusion * age)))


def profile(name, contents, age=29, depths=DEPTHS):
    return pd.DataFrame({"profile": name, "age": age, "depth": depths, "chloride": contents})


def test_rennekoven(cli, tmp_path):
    (tmp_path / "cores.csv").write_text(RENNEKOVEN, encoding="cp1252")
    run = cli("fit", "profiles", "cores.csv", "--age", 29, "--out", "fitted.toml")
    assert run.code == 0
    assert "rises with depth in 2, 3" in run.err
    table = pd.read_csv("fitted-profiles.csv")
    first = table.iloc[0]
    assert first.surface_chloride == pytest.approx(0.277, abs=5e-4)
    assert first.diffusion_m2_s == pytest.approx(0.621e-12, rel=2e-3, abs=0)
    assert table.diffusion_m2_s[[0, 2]].tolist() == pytest.approx([0.644e-12, 0.628e-12], rel=0.045, abs=0)
    best, covariance = optimize.curve_fit(fick, DEPTHS, [0.3, 0.21, 0.17, 0.13, 0.11], [0.3, 20], xtol=1e-12)
    ours = first[["surface_chloride", "diffusion", "surface_chloride_std_error", "diffusion_std_error"]]
    assert ours.tolist() == pytest.approx([*best, *np.sqrt(covariance.diagonal())], rel=1e-3)
    assert "Data and fit" in (tmp_path / "fitted-fit.html").read_text(encoding="utf-8")
    assert cli("run", "fitted.toml").code == 0


def test_layouts_of_profiles_agree():
    contents = fick(DEPTHS, 2, 15)
    long = profile("A", contents)
    layers = {"from [cm]": [0, 0.5, 1, 1.5, 2.5], "to [cm]": [0.5, 1, 1.5, 2.5, 5]}
    inspections = long.rename(columns={"profile": "element", "chloride": "result"}).assign(method="profile")
    for table in (
        long,
        pd.DataFrame({**layers, "Chlorid": contents, "Baujahr": 1970, "Datum": "15.06.1999"}),
        pd.DataFrame({"depth": DEPTHS, "A": contents, "age": 29, "remark": "dry"}),
        pd.concat(
            [inspections, pd.DataFrame([{"element": "A", "age": 29, "method": "cover", "result": 35}])]
        ),
    ):
        found = spanwise.fit("profiles", table).parameters
        assert (found["surface_chloride"], found["diffusion"]) == pytest.approx((2, 15), rel=1e-6)


def test_convection_zone_and_initial_content_reach_the_model():
    contents = np.r_[0.4, 0.1 + fick(DEPTHS[1:] - 5, 1.9, 15)]
    fitted = spanwise.fit("profiles", profile("A", contents), convection_depth=5, initial_chloride=0.1)
    assert (fitted.parameters["surface_chloride"], fitted.parameters["diffusion"]) == pytest.approx((2, 15))
    assert chloride_at_means(fitted, 29, DEPTHS[1:]) == pytest.approx(contents[1:], rel=1e-4)


def chloride_at_means(fitted, age, depth):
    model = spanwise.build(fitted.model)._structure.zones["structure"].model
    written = fitted.model["processes"]["corrosion"]["parameters"]
    means = {name: value["mean"] if isinstance(value, dict) else value for name, value in written.items()}
    return call(
        model.measurable["chloride"], means | {"reference_temperature": 293, "age": age, "depth": depth}
    )


def test_ageing_exponent():
    def truth(age):
        return fick(DEPTHS, 2, 30 * (5 / age) ** 0.4, age)

    fitted = spanwise.fit("profiles", [profile("A", truth(age), age) for age in (2, 5, 12, 30)])
    assert fitted.parameters["ageing"] == pytest.approx(0.4, abs=1e-6)
    assert chloride_at_means(fitted, 80, DEPTHS) == pytest.approx(truth(80), rel=1e-3)
    rising = spanwise.fit("profiles", [profile("A", fick(DEPTHS, 2, age, age), age) for age in (10, 30)])
    assert rising.model["processes"]["corrosion"]["model"] == "fick-chloride"
    assert any("do not show an ageing exponent" in text for text in rising.warnings)


def test_outliers_are_flagged_and_left_out():
    tables = [profile(f"P{d}", fick(DEPTHS, 2, d)) for d in (9, 10, 11, 12, 150, 5000)]
    tables += [profile("short", [1, 0.5], depths=[5, 10]), profile("rising", DEPTHS / 40)]
    fitted = spanwise.fit("profiles", tables)
    assert fitted.tables["profiles"]["flag"].tolist() == [
        *[""] * 4,
        "diffusion far from the others",
        "nearly flat, as at a crack",
        "fewer than 3 depths",
        "does not fall with depth",
    ]
    assert fitted.parameters["diffusion"] == pytest.approx(10.5)
    assert spanwise.fit("profiles", tables, keep_outliers=True).tables["profiles"]["pooled"].sum() == 6
    with pytest.raises(InputError, match="at least three depths"):
        spanwise.fit("profiles", tables[6])


@pytest.mark.parametrize("share", [0.02, 0.3, 0.8])
def test_potentials_split(share):
    rng = np.random.default_rng(1)
    active = rng.random(6000) < share
    readings = np.where(active, rng.normal(-430, 45, 6000), rng.normal(-230, 50, 6000)).round()
    fitted = spanwise.fit("potentials", pd.DataFrame({"x": range(6000), "potential [V]": readings / 1000}))
    found = fitted.parameters
    assert found["active_share"] == pytest.approx(share, abs=0.015)
    assert (found["active_mean"], found["passive_mean"]) == pytest.approx((-430, -230), abs=12)
    assert np.mean(readings[active] <= found["threshold"]) == pytest.approx(0.8, abs=0.08)
    assert np.mean(readings[~active] <= found["threshold"]) == pytest.approx(found["false_alarm"], abs=0.002)
    method = spanwise.build(fitted.model)._structure.zones["structure"].methods["half_cell"]
    assert (method.threshold, method.pod) == pytest.approx((found["threshold"], 0.8), rel=1e-4)


def test_a_passive_deck_is_not_split():
    rng = np.random.default_rng(2)
    two_humps = np.r_[rng.normal(20, 12, 1500), rng.normal(140, 45, 1000)]
    for readings in (two_humps, two_humps - 200, rng.normal(-210, 45, 2000), -90 - rng.gamma(4, 20, 3000)):
        fitted = spanwise.fit("potentials", pd.DataFrame({"hcp_mV": readings.round()}))
        assert len(fitted.tables["densities"]) == 1
        assert "threshold" not in fitted.parameters
    spot = np.r_[two_humps, rng.normal(-420, 40, 25)]
    found = spanwise.fit("potentials", pd.DataFrame({"hcp_mV": spot})).parameters
    assert found["active_share"] == pytest.approx(0.01, abs=0.001)


def test_matrices_are_pooled_but_coordinates_are_not(tmp_path):
    readings = np.random.default_rng(3).normal(45, 8, (2, 8, 5)).round()
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame(readings[0], range(2, 18, 2), list("BDFHJ")).to_excel(book, sheet_name="one")
        pd.DataFrame(readings[1], range(8), range(5)).rename_axis("cover").to_excel(book, sheet_name="two")
    found = spanwise.fit("cover", tmp_path / "a.xlsx").parameters
    assert (found["readings"], found["mean"]) == pytest.approx((80, readings.mean()))
    listed = pd.DataFrame({"x": [3, 1, 2, 9], "y": [1, 1, 2, 2], "c": [4.1, 3.5, 4.4, 3.2]})
    with pytest.raises(InputError, match="--column"):
        spanwise.fit("cover", listed)
    assert spanwise.fit("cover", listed, column="c", unit="cm").parameters["mean"] == pytest.approx(38)
    assert "both count" in spanwise.fit("cover", [listed, listed], column="c", unit="cm").warnings[0]
    (tmp_path / "b.csv").write_text("Wand Süd\nMessung [cm]\n4,1\n3,5\n4,4\n3,2\n", encoding="utf-8")
    assert spanwise.fit("cover", tmp_path / "b.csv").parameters["mean"] == pytest.approx(38)


@pytest.mark.parametrize("family", FAMILIES)
def test_cover_finds_its_family(family):
    law, scores = by_moments(family, 40, 9), np.array([-2.0, 0, 2])
    in_models = getattr(families, family)(scores, np.array(40.0), np.array(9.0), 0.0, np.inf)
    assert law.ppf(special.ndtr(scores)) == pytest.approx(in_models)
    fitted = spanwise.fit("cover", pd.DataFrame({"Betondeckung": law.ppf((np.arange(2000) + 0.5) / 2000)}))
    written = fitted.model["processes"]["corrosion"]["parameters"]["cover"]
    assert written == {"dist": family, "mean": pytest.approx(40, abs=0.01), "sd": pytest.approx(9, abs=0.02)}


def test_carbonation_model_gives_the_fitted_depths():
    rates = stats.lognorm(0.3, scale=3).ppf((np.arange(600) + 0.5) / 600)
    ages = np.tile([16, 36], 300)
    model = spanwise.fit("carbonation", pd.DataFrame({"Tiefe": rates * np.sqrt(ages), "Alter": ages})).model
    model["processes"]["corrosion"]["parameters"]["cover"] = 30
    pf = spanwise.build(model).assess().system["pf"][64]
    assert pf == pytest.approx(stats.lognorm(0.3, scale=3).sf(30 / 8), rel=0.02)


def test_nothing_is_overwritten_and_errors_name_the_remedy(cli, tmp_path):
    (tmp_path / "a-distributions.csv").write_text("cover\n31\n44\n38\n")
    (tmp_path / "own.toml").write_text("format = 1\n")
    assert "would be overwritten" in cli("fit", "cover", "a-distributions.csv", "-o", "a.toml").err
    assert "was left alone" in cli("fit", "cover", "a-distributions.csv", "-o", "own.toml").err
    assert [cli("fit", "cover", "a-distributions.csv", "-o", "b.toml").code for _ in range(2)] == [0, 0]
    (tmp_path / "bad.csv").write_text("depth\n31\nx\n9999\n")
    run = cli("fit", "cover", "bad.csv")
    assert (run.code, "line 3" in run.err, "line 4" in run.err) == (2, True, True)
    with pytest.raises(InputError, match="Give --age"):
        spanwise.fit("carbonation", pd.DataFrame({"depth": [3, 4, 6]}))
    with pytest.raises(InputError, match="unknown option 'ages'"):
        spanwise.fit("carbonation", pd.DataFrame({"depth": [3, 4, 6]}), ages=3)


def test_a_search_that_does_not_converge_is_an_error():
    values = iter(range(10**6))
    with pytest.raises(InputError, match="did not converge"):
        maximise(lambda point: (point + 1e-9, next(values)), np.zeros(1), "nothing")
