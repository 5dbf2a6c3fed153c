import pytest

from hydro_est.errors import InputError
from hydro_est.pipeline.load import load_batch

STUDY = """\
studies:
  alps:
    kind: snow
    observations: {path: swe.csv, units: mm}
    sites: {path: sites.csv}
    models:
      mine:
        method: kalman
"""


@pytest.fixture(autouse=True)
def _folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("swe.csv", "sites.csv"):
        (tmp_path / name).touch()


def load(text, name="study.yaml", encoding="utf-8", **options):
    with open(name, "w", encoding=encoding) as file:  # noqa: PTH123
        file.write(text)
    batch = load_batch([name], **options)
    batch.require_all()
    return batch


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "kalman\n",
            "kalman\n        ordr: 2\n",
            r"line 9, studies.alps.models.mine.ordr: .*'order'",
        ),
        ("studies:", "study:", r"line 1, study: unknown key.*'studies'"),
        ("kalman", "kalmann", r"line 8, .*mine.method: unknown method 'kalmann'.*'kalman'"),
        ("snow", "snw", r"line 3, .*kind: unknown kind 'snw'.*'snow'"),
        ("swe.csv", "nope.csv", r"line 4, .*observations.path: there is no file 'nope.csv'"),
        ("alps:", "../x:", r"line 2, .*'../x' becomes a file name"),
        ("mine:", "a/b:", r"line 7, .*'a/b' becomes a file name"),
        ("mine:", "climatology:", r"built-in baseline"),
        ("    models:", "    season: {ends: 02-30}\n    models:", r"line 6, .*season.ends"),
        ("    models:", "    years: {fit: [2001, 2010], test: 2010}\n    models:", r"overlap"),
        ("    models:", "    kind: snow\n    models:", r"line 6: 'kind' is already set on line 3"),
        ("    kind", "\tkind", r"line 3: not valid YAML"),
        ("kalman\n", "kalman\n        parameters: {alpha: [1.2]}\n", r"line 9, .*stationary"),
    ],
)
def test_a_mistake_gets_one_message_with_its_place(old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        load(STUDY.replace(old, new))
    assert str(caught.value).startswith("study.yaml, line ")
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(encoding):
    batch = load(STUDY + "    title: Zürich\n", encoding=encoding)
    assert batch.studies["alps"].title == "Zürich"


def test_braces_in_a_path_are_refused(tmp_path):
    (tmp_path / "{old}.csv").touch()
    with pytest.raises(InputError, match="cannot take the braces"):
        load(STUDY.replace("swe.csv", "'{old}.csv'"))


def test_another_code_page_is_refused_and_not_garbled():
    with pytest.raises(InputError, match="line 9: is in an unknown encoding"):
        load(STUDY + "    title: Волга\n", encoding="cp1251")


def test_yaml_keeps_site_ids_as_written():
    text = STUDY.replace("sites.csv}", "sites.csv, include: [0123, 386, NO, 12:30, 1.10, 1e3]}")
    assert load(text).studies["alps"].sites.include == ["0123", "386", "NO", "12:30", "1.10", "1e3"]


def test_examples_run_only_when_no_study_is_given():
    load(STUDY.replace("alps", "example"), "example.yaml")
    assert list(load(STUDY, examples=["example.yaml"]).studies) == ["alps"]
    only_a_folder = load("results_dir: out\n", examples=["example.yaml"])
    assert (list(only_a_folder.studies), only_a_folder.results_dir.name) == (["example"], "out")


def test_a_bad_study_is_set_aside_from_the_good_ones():
    load(STUDY)
    with pytest.raises(InputError):
        load(STUDY.replace("alps", "andes").replace("swe.csv", "nope.csv"), "other.yaml")
    batch = load_batch(["study.yaml", "other.yaml"])
    assert list(batch.studies) == ["alps"]
    assert batch.refused["andes"].startswith("other.yaml, line 4")


LISTS = """\
studies:
  alps:
    kind: snow
    observations:
      - {path: swe.csv, units: mm}
      - path: ./swe.csv
        units: cm
    sites:
      - path: sites.csv
      - path: ./sites.csv
        include: [1.10, 12]
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("units: cm", "unit: cm", r"line 7, studies.alps.observations\[1\].unit: .*'units'"),
        ("units: cm", "units: degC", r"line 7, .*observations\[1\].units: 'degC' is not a unit"),
        ("units: mm", "units: degC", r"line 5, .*observations\[0\].units: 'degC' is not a unit"),
        ("units: cm", "path: b.csv", r"line 7: 'path' is already set on line 6"),
        ("./swe.csv", "no.csv", r"line 6, .*observations\[1\].path: there is no file 'no.csv'"),
        ("path: ./swe.csv", "sheet: a", r"line 6, .*observations\[1\]: add the key 'path'"),
        ("include: [1.10, 12]", "within_km: 5", r"line 11, .*sites\[1\].within_km: .*'basins'"),
        ("include: [1.10, 12]", "within_km: -5", r"line 11, .*sites\[1\].within_km: .*equal to 0"),
        ("- path: sites.csv", "- sites.csv", r"line 8, .*sites: expected a block.*'sites.csv'"),
        (
            "units: cm",
            "download: {service: nldi, gauge: '09361500'}",
            r"line 7, .*observations\[1\].download: nldi supplies 'basins'",
        ),
    ],
)
def test_a_mistake_in_a_list_of_blocks_names_its_entry_and_line(old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        load(LISTS.replace(old, new))
    assert "\n" not in str(caught.value)


def test_ids_in_a_list_of_blocks_stay_as_written():
    assert load(LISTS).studies["alps"].sites[1].include == ["1.10", "12"]
