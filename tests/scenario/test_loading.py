import codecs
import copy

import pytest

from gpuped import GpupedWarning, InputError
from gpuped.scenario.loading import bundled_names, load_scenario
from tests.support.cases import ROOM, world_of

YAML = "plan: plan.txt\nexits:\n  Süd: [0, 0, 0.4, 0.4]\ngroups:\n  no: {count: 010}\n"
MAP = "#..E\n#P..\n....\n"


def write(folder, scenario=YAML, plan=MAP, encode=str.encode):
    (folder / "plan.txt").write_bytes(encode(plan))
    (folder / "a.yaml").write_bytes(encode(scenario))
    return folder / "a.yaml"


def test_names_stay_text_and_numbers_are_decimal(tmp_path):
    scenario = load_scenario(write(tmp_path))
    assert [exit.name for exit in scenario.exits] == ["Süd"]
    assert [(group.name, group.count) for group in scenario.groups] == [("no", 10)]


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: ("\n" + text.replace("\n", "  \n") + "\n\n").encode(),
    ],
    ids=["bom", "utf-16", "crlf", "blanks"],
)
def test_files_as_editors_save_them(tmp_path, encode):
    expected = load_scenario(write(tmp_path)).content
    assert load_scenario(write(tmp_path, encode=encode)).content == expected


@pytest.mark.parametrize("name", bundled_names())
def test_content_reads_back_as_itself(name):
    content = load_scenario(name).content
    assert load_scenario(content).content == content
    assert world_of(name).people > 0


def test_no_digit_of_a_plan_is_lost():
    corner = 395131.79426836841 + 2**-34
    scenario = load_scenario(f"POLYGON (({corner!r} 1e-17, 395140 0, 395140 9, {corner!r} 1e-17))")
    assert load_scenario(scenario.content).plan.floor.equals_exact(scenario.plan.floor, 0)


def test_overrides_set_add_and_remove_without_touching_their_source():
    before = copy.deepcopy(ROOM)
    overrides = {"groups.all.count": None, "groups.all.density": 1, "groups.new": {"count": 2}}
    groups = load_scenario(ROOM, overrides).content["groups"]
    assert groups == {"all": {"density": 1}, "new": {"count": 2}}
    assert before == ROOM


def test_an_override_does_not_follow_a_yaml_alias(tmp_path):
    path = write(tmp_path, "plan: plan.txt\ngroups: {a: &same {count: 1}, b: *same}")
    assert [group.count for group in load_scenario(path, {"groups.a.count": 2}).groups] == [2, 1]


def test_a_scenario_file_is_only_data(tmp_path, monkeypatch):
    monkeypatch.setenv("PEOPLE", "3")
    path = write(tmp_path, "plan: plan.txt\ngroups:\n  a:\n    count: ${oc.env:PEOPLE}")
    with pytest.raises(InputError, match="must be a whole number"):
        load_scenario(path)


def test_a_legacy_code_page_is_read_with_a_warning(tmp_path):
    expected = load_scenario(write(tmp_path)).content
    with pytest.warns(GpupedWarning, match="line 3: this is not UTF-8"):
        assert (
            load_scenario(write(tmp_path, encode=lambda text: text.encode("cp1252"))).content
            == expected
        )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("  Süd: ", "\tSu\u0308d:\t"),
        ("[0, 0, 0.4, 0.4]", "[0.4; 0.4; 0; 0]"),
        ("plan.txt", ".\\plan.txt"),
    ],
)
def test_scenarios_as_people_type_them(tmp_path, old, new):
    expected = load_scenario(write(tmp_path)).content
    assert load_scenario(write(tmp_path, YAML.replace(old, new))).content == expected
