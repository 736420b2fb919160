"""The app as a user meets it, in Chromium."""

import re
import tomllib
from zipfile import ZipFile

import pandas as pd
import pytest

import spanwise
from spanwise.web.folder import Folder

expect = pytest.importorskip("playwright.sync_api").expect

LONG = 180_000  # ms, for a girder on a busy machine with no compiled kernels
MARKUP = "<img src=x onerror=alert(1)>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def go(page, name):
    page.get_by_role("tab", name=name).click()


def field(page, label):
    return page.get_by_label(label, exact=True)


def choose(page, label, option):
    page.locator(".q-select", has=page.get_by_text(label, exact=True)).click()
    page.get_by_role("option", name=option, exact=True).click()


def select(page, text, count):
    field(page, "Selection").fill(text)
    page.keyboard.press("Enter")
    expect(page.get_by_text(f"{count} selected", exact=True)).to_be_visible()


def shown_beta(page):
    verdict = page.locator(".stack:not(.stale) > .stack > .card .verdict").first
    expect(verdict).to_be_visible(timeout=LONG)
    return float(re.search(r"β\s=\s(-?[\d.]+)\)", verdict.inner_text())[1])


def save(page):
    press(page, "Save")
    expect(page.locator(".save-bar")).to_be_hidden()


@pytest.fixture
def scenario(server, visit):
    def open_copy(name):
        copy = Folder(server.folder).copy_scenario(name)
        return visit(f"{server.url}/?asset={copy}"), server.folder / copy

    return open_copy


def test_a_finding_on_the_isar_bridge_changes_beta_and_outlasts_a_restart(start_server, visit, tmp_path):
    model = tmp_path / Folder(tmp_path).copy_scenario("isar") / "model.toml"
    model.write_text(model.read_text().replace("horizon = 100", "horizon = 35"))  # a third of the work
    with start_server(tmp_path) as first:
        page = visit(first.url)
        page.get_by_role("link", name="isar").click()
        page.get_by_role("tab", name="Results").click(timeout=LONG)
        before = shown_beta(page)

        # Seen from above, the middle of the picture is the deck at half the length, 176 m.
        press(page, "Top")
        field(page, "The girder in 3-D").click()
        expect(field(page, "Selection")).to_have_value(re.compile(r"^deck-(88|89)$"))
        element = field(page, "Selection").input_value()
        expect(page.get_by_text(f"History of {element}")).to_be_visible()

        picture = field(page, "The girder unrolled")
        picture.click(position={"x": picture.bounding_box()["width"] - 23, "y": 10}, modifiers=["Shift"])
        expect(field(page, "Selection")).to_have_value(f"{element}..176")
        select(page, element, 1)
        now = picture.evaluate("canvas => canvas.toDataURL()")
        page.get_by_role("slider", name="Year").fill("5")
        expect(page.get_by_text("1979 (age 5)", exact=True)).to_be_visible()
        assert picture.evaluate("canvas => canvas.toDataURL()") != now

        go(page, "Inspections")
        choose(page, "Result", "yes, found")
        field(page, "Year").fill("2005")
        press(page, "Record for 1 element")
        expect(page.get_by_role("cell", name=element)).to_be_visible()
        go(page, "Results")
        assert shown_beta(page) < before
        page.close()

    with start_server(tmp_path, "isar") as second:
        page = visit(second.url)
        go(page, "Inspections")
        expect(page.get_by_role("row", name=f"{element} 2005 visual yes")).to_be_visible()
    assert list(spanwise.load(tmp_path / "isar").observations.iloc[-1]) == [element, 31, "visual", "yes"]


def test_a_new_girder_is_entered_zoned_and_given_parameters(server, visit):
    page = visit(server.url)
    field(page, "Name").fill(MARKUP)
    field(page, "Spans").fill("20")
    field(page, "Assess to the age of").fill("10")
    press(page, "Create")
    expect(page.get_by_role("tab", name="Model")).to_be_visible(timeout=LONG)
    expect(page.locator(".asset-name")).to_have_text(MARKUP)
    (path,) = server.folder.glob("img*/model.toml")

    go(page, "Model")
    select(page, "deck@0..4", 2)
    field(page, "Name of a new zone").fill("joint")
    press(page, "Make a zone of the selection")
    expect(field(page.locator("[data-zone=deck]"), "Elements")).to_have_value("deck-3..10")
    cover = page.locator("[data-parameter=cover]")
    field(cover, "Variation (cov)").fill("-1")
    expect(cover).to_contain_text("'cov' is negative")
    field(cover, "Variation (cov)").fill("0,1")
    expect(cover.locator("svg")).to_contain_text("33.8")  # 40 exp(-1.645 s - s² / 2), with s² = ln 1.01
    save(page)
    model = tomllib.loads(path.read_text(encoding="utf-8"))
    assert model["zones"]["joint"]["elements"] == ["deck-1..2"]
    assert model["processes"]["chloride_corrosion"]["parameters"]["cover"]["cov"] == 0.1
    assert not page.locator("img").count()


def test_two_tabs_never_overwrite_each_other_unasked(scenario, visit):
    first, folder = scenario("illustrative")
    second, original = visit(first.url), (folder / "model.toml").read_text()
    field(second, "Name").fill("Renamed")
    expect(second.locator(".save-bar")).to_be_visible()
    field(first, "Horizon").fill("60")
    save(first)
    press(second, "Save")
    expect(second.get_by_role("dialog")).to_contain_text("-horizon = 60")
    assert (folder / "model.toml").read_text() == original.replace("horizon = 50", "horizon = 60")
    press(second, "Overwrite the file")
    expect(field(first, "Name")).to_have_value("Renamed")
    assert (folder / "model.toml").read_text() == original.replace("Illustrative bridge", "Renamed")

    press(first, "Edit as text")
    field(first, "Text").fill(original)
    (folder / "model.toml").write_text(original.replace("Illustrative bridge", "Edited elsewhere"))
    expect(first.locator(".asset-name")).to_have_text("Edited elsewhere")
    press(first, "Apply")
    press(first, "Save")
    press(first, "Keep the file, drop my changes")
    expect(field(first, "Name")).to_have_value("Edited elsewhere")

    go(first, "Results")
    shown_beta(first)
    (folder / "model.toml").write_text("format = 1\nhorizon = ")
    expect(first.get_by_text("Out of date: the model")).to_be_visible()
    expect(first.get_by_role("alert").first).to_contain_text("not valid TOML")


def test_a_spreadsheet_is_previewed_added_edited_deleted_and_exported(scenario, tmp_path):
    page, folder = scenario("illustrative")
    go(page, "Inspections")
    for name, result, told in (
        ("bad", MARKUP, f"row 3: unknown result '{MARKUP}'"),
        ("good", "severe", "giving 2"),
    ):
        rows = {"Bauteil": ["E11", "E12"], "Alter": 10, "Verfahren": "visual", "Ergebnis": ["light", result]}
        pd.DataFrame(rows).to_excel(tmp_path / f"{name}.xlsx", index=False)
        page.locator("input[type=file]").set_input_files(tmp_path / f"{name}.xlsx")
        expect(page.get_by_role("dialog")).to_contain_text(told)
        assert not (folder / "inspections.csv").exists()
        press(page, "Cancel" if name == "bad" else "Add 2 rows")
        expect(page.get_by_role("dialog")).to_be_hidden()

    page.get_by_role("row", name="E12").get_by_role("checkbox").click()
    press(page, "Edit")
    field(page.get_by_role("dialog"), "Result").fill("moderate")
    press(page, "Save the row")
    page.get_by_role("row", name="moderate").get_by_role("checkbox").click()
    press(page, "Delete")
    expect(page.get_by_role("row", name="E12")).to_be_hidden()
    press(page, "Undo")
    expect(page.get_by_role("row", name="moderate")).to_be_visible()

    go(page, "Export")
    with page.expect_download() as download:
        press(page, "everything.zip")
    with ZipFile(download.value.path()) as archive:
        assert archive.read("model.toml") == (folder / "model.toml").read_bytes()
        assert b"2 inspection results" in archive.read("report.html")
        exported = pd.read_csv(archive.open("system.csv"))
    assert list(exported["pf"]) == pytest.approx(list(spanwise.load(folder).assess().system["pf"]), rel=1e-9)


def test_the_plan_says_when_and_where_and_what_if_records_nothing(server, visit):
    page = visit(server.url)
    press(page, "illustrative")
    go(page, "Plan")
    expect(page.locator(".verdict")).to_contain_text("below the target of 4.2")
    field(page, "Number of inspections").fill("2")
    page.keyboard.press("Enter")
    asset = spanwise.load(folder := server.folder / page.url.rpartition("=")[2])
    chosen = sorted(asset.plan(budget=2).campaign["element"])
    expect(page.locator(".recommended")).to_have_text(f"visual: {', '.join(chosen)}")
    select(page, "E31, E32", 2)
    field(page, "Age in years").fill("12")
    press(page, "Compare")
    for result in ("none", "severe"):
        rows = [{"element": name, "age": 12, "method": "visual", "result": result} for name in ("E31", "E32")]
        beta = asset.assess(rows).system["beta"][12]
        expect(page.locator(".verdict", has_text=f"'{result}'")).to_contain_text(f"β = {beta:.2f}")
    assert not (folder / "inspections.csv").exists()
