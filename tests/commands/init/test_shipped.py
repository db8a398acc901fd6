import pytest

from epirun.commands.init.shipped import shipped_scenarios


def test_paths_are_followed_from_the_file_that_gives_them(write, tmp_path):
    write("extends: parent.yaml\nvariants: {a: {draws: draws.csv}}\nscore: {forecasts: [hub/*.csv]}", "child.yaml")
    write(
        "model: models/own.yaml\nfit: {posterior: {draws: 1000}}\ndata: {a: {file: data/my book.xlsx}}", "parent.yaml"
    )
    write("extends: base.yml", "models/own.yaml")
    write("extends: seir\ndescription: Not a path to unused.csv", "models/base.yml")
    needed = ["draws.csv", "hub/a.csv", "hub/b.csv", "data/my book.xlsx", "data/README.md"]
    for name in (*needed, "README.md", "unused.csv", "data/unused.csv"):
        write("", name)
    (own, *others), self_contained = shipped_scenarios(tmp_path)["child"]
    assert (own, self_contained) == ("child.yaml", True)
    assert sorted(others) == sorted([*needed, "parent.yaml", "models/own.yaml", "models/base.yml"])


@pytest.mark.parametrize(
    "parent",
    [
        "data: {a: {file: saved.csv, url: 'https://example.org/saved.csv', sha256: ab}}",
        "data: {a: {file: saved.csv, sha256: ab}}",
        "data: {a: {file: absent.csv}}",
        "data: {a: {file: ../outside.csv}}",
        "data: {a: {file: FOLDER/saved.csv}}",
        "model: absent.yaml",
        "not: [yaml",
        "",
    ],
)
def test_a_scenario_that_needs_more_than_its_folder_ships_is_no_example(write, tmp_path, parent):
    write("", "outside.csv")
    write("", "in/saved.csv")
    write(parent.replace("FOLDER", str(tmp_path / "in")), "in/parent.yaml")
    write("extends: parent.yaml", "in/child.yaml")
    assert shipped_scenarios(tmp_path / "in")["child"] == (["child.yaml", "parent.yaml"], False)


def test_a_circle_of_parents_ends(write, tmp_path):
    write("extends: b.yaml", "a.yaml")
    write("extends: ./a.yaml", "b.yaml")
    assert shipped_scenarios(tmp_path)["a"].files == ["a.yaml", "b.yaml"]
