import os
import subprocess
import sys
import time
import tomllib
from threading import Event

import pandas as pd
import pytest

import spanwise
from spanwise.files.inspection_edit import InspectionFile, LayoutError
from spanwise.files.model_file import read_structure
from spanwise.web import findings, starters
from spanwise.web.draft import Draft
from spanwise.web.folder import ConflictError, Folder

ROW = {"element": "E11", "age": "10", "method": "visual", "result": "light"}


def settled(project):
    deadline = time.monotonic() + 60
    while project.worker.active and time.monotonic() < deadline:
        time.sleep(0.01)
    return project.current


def test_a_recorded_result_gives_the_numbers_of_the_python_api(project):
    findings.add(project, "it", [ROW])
    expected = spanwise.load("illustrative").assess(ROW)
    pd.testing.assert_frame_equal(settled(project).result.system, expected.system)


def test_undo_restores_each_file_to_the_byte(project, tmp_path):
    before, draft = (tmp_path / "model.toml").read_bytes(), Draft(project)
    findings.add(project, "it", [ROW])
    draft.set(("horizon",), 60)
    draft.save(draft.based_on)
    assert spanwise.load(tmp_path).horizon == 60
    while project.changes:
        project.undo(project.changes[-1])
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"model.toml": before}


def test_nothing_overwrites_a_file_that_changed_meanwhile(project, tmp_path):
    findings.add(project, "it", [ROW])
    draft, snapshot = Draft(project), findings.Snapshot(project)
    draft.set(("horizon",), 60)
    for path in tmp_path.iterdir():
        path.write_text(path.read_text() + "\n")
    theirs = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ConflictError):
        draft.save(draft.based_on)
    with pytest.raises(ConflictError):
        snapshot.save("the deletion", snapshot.file.edited(removed=[2]))
    with pytest.raises(ConflictError):
        project.undo(project.changes[-1])
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == theirs
    assert draft.get(("horizon",)) == 60


def test_an_invalid_model_is_not_saved(project, tmp_path):
    before, draft = (tmp_path / "model.toml").read_bytes(), Draft(project)
    draft.set(("horizon",), -1)
    assert draft.error.keys == ("horizon",)
    with pytest.raises(spanwise.InputError, match="horizon"):
        draft.save(draft.based_on)
    assert (tmp_path / "model.toml").read_bytes() == before


def test_windows_line_ends_are_kept(project, tmp_path):
    windows = (tmp_path / "model.toml").read_bytes().replace(b"\n", b"\r\n")
    (tmp_path / "model.toml").write_bytes(windows)
    project.refresh()
    draft = Draft(project)
    draft.set(("horizon",), 60)
    draft.save(draft.based_on)
    assert (tmp_path / "model.toml").read_bytes() == windows.replace(b"horizon = 50", b"horizon = 60")


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_being_killed_in_the_middle_of_a_save_loses_nothing(tmp_path):
    (tmp_path / "model.toml").write_bytes(b"old")
    script = (
        "import os, pathlib; from spanwise.web.folder import Folder\n"
        "os.fsync = lambda file: os.kill(os.getpid(), 9)\n"
        "Folder(pathlib.Path()).replace('model.toml', b'old', b'new')"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    assert (tmp_path / "model.toml").read_bytes() == b"old"
    assert [path.read_bytes() for path in tmp_path.glob(".model.toml.*")] == [b"new"]


def test_names_and_links_do_not_lead_out_of_the_folder(project, tmp_path, tmp_path_factory):
    outside = tmp_path_factory.mktemp("outside")
    (outside / "model.toml").write_text("private")
    (tmp_path / "link").symlink_to(outside)
    (tmp_path / "inspections.csv").symlink_to(outside / "model.toml")
    project.refresh()
    assert "leads outside" in project.problem
    assert project.folder.assets() == ["."]
    for name in (
        "inspections.csv",
        "link/model.toml",
        f"../{outside.name}/model.toml",
        str(outside / "model.toml"),
    ):
        with pytest.raises(spanwise.InputError, match="leads outside"):
            project.folder.replace(name, b"private", b"")
    with project.folder.trial("../../up.csv", b"") as path:
        assert path.resolve().is_relative_to(tmp_path)
    assert [project.folder.create(name, {"model.toml": b""}) for name in ("../up", "up", "Link")] == [
        "up",
        "up-2",
        "link-2",
    ]
    assert [path.read_text() for path in outside.iterdir()] == ["private"]


def test_results_stay_out_of_date_when_the_work_is_cancelled(project):
    earlier, release = settled(project), Event()
    started = Event()
    project.worker.submit("Something long", lambda: (started.set(), release.wait(30)))
    started.wait(30)
    findings.add(project, "it", [ROW])
    project.worker.cancel()
    release.set()
    assert (settled(project), project.assessment) == (None, earlier)
    project.assess()
    assert settled(project).outcome.observations.results == 1


def test_a_german_table_keeps_its_title_columns_and_marks(tmp_path):
    head = (
        'Prüfung 2020\r\n\r\nBauteil;Alter;Verfahren;Ergebnis;Prüfer\r\nA;5;cover;41,5;"zwei\r\nZeilen"\r\n'
    )
    path = tmp_path / "inspections.csv"
    path.write_bytes((head + "B;5;cover;38,0;\r\nC;5;cover;1,5;").encode("cp1252"))
    file = InspectionFile(path)
    new = {"element": "D", "age": "6", "method": "cover", "result": "-1.234", "Prüfer": "=1+1"}
    content = file.edited([new], {7: file.rows[7] | {"result": "2,5"}}, [6])
    assert content.decode("utf-8-sig") == head + 'C;5;cover;2,5;\r\nD;6;cover;-1,234;"\t=1+1"\r\n'


def test_rows_are_not_added_under_a_header_with_another_unit(tmp_path):
    (tmp_path / "a.csv").write_text("element,age,method,result [cm]\nA,5,cover,4\n")
    with pytest.raises(LayoutError):
        InspectionFile(tmp_path / "a.csv")


def test_a_workbook_is_converted_only_on_request_and_kept(project, tmp_path):
    pd.DataFrame([ROW]).to_excel(tmp_path / "inspections.xlsx", index=False)
    workbook = (tmp_path / "inspections.xlsx").read_bytes()
    with pytest.raises(LayoutError):
        findings.add(project, "it", [ROW])
    assert (tmp_path / findings.convert(project)).read_bytes() == workbook
    findings.add(project, "it", [ROW | {"element": "E12"}])
    assert list(spanwise.load(tmp_path).observations["element"]) == ["E11", "E12"]


def test_only_methods_that_fit_every_element_are_offered():
    def zone(process, *elements):
        return {"process": process, "elements": list(elements)}

    names = dict(
        zip(
            ("salt", "air", "weld"),
            ("Chloride corrosion (B 117)", "Carbonation (fib presets)", "Fatigue crack"),
            strict=True,
        )
    )
    structure = read_structure(
        {
            "horizon": 10,
            "processes": {key: starters.PROCESSES[name] for key, name in names.items()},
            "zones": {"a": zone("salt", "A", "both"), "b": zone("air", "B", "both"), "c": zone("weld", "C")},
        }
    )
    assert list(findings.methods_for(structure, ["A"])) == [("visual", ""), ("half_cell", "")]
    assert list(findings.methods_for(structure, ["A", "B"])) == [("visual", "")]
    assert list(findings.methods_for(structure, ["both"])) == [
        ("visual", "a"),
        ("visual", "b"),
        ("half_cell", ""),
    ]
    assert not findings.methods_for(structure, ["A", "C"])


@pytest.mark.parametrize("starter", starters.PROCESSES)
def test_every_starter_is_a_valid_model(starter, tmp_path):
    text = starters.model_text({"horizon": 20}, starter, {"all": {"elements": ["a-1..3"]}}, None)
    name = Folder(tmp_path).create("New", {"model.toml": text.encode()})
    assert spanwise.load(tmp_path / name).elements == ("a-1", "a-2", "a-3")
    assert list(tomllib.loads(text)["processes"].values()) == [starters.PROCESSES[starter]]
