import pytest

from hydro_est.store import staging
from hydro_est.store.atomic import write_text
from hydro_est.store.staging import Staging


@pytest.fixture
def folder(tmp_path):
    for name in ("report", "own/notes"):
        write_text("old", tmp_path / "study" / name)
    return tmp_path / "study"


@pytest.mark.parametrize("exchanges", [True, False])
def test_the_copy_takes_the_folders_place_only_at_the_end(folder, monkeypatch, exchanges):
    if not exchanges:
        monkeypatch.setattr(staging, "_exchange", lambda *_: False)
    stage = Staging(folder)
    with stage.replacing():
        write_text("new", stage.copy / "report")
        assert (folder / "report").read_text() == "old"
    assert [(folder / name).read_text() for name in ("report", "own/notes")] == ["new", "old"]
    assert list(folder.parent.iterdir()) == [folder]


def test_a_folder_that_was_killed_between_two_renames_comes_back(folder):
    stage = Staging(folder)
    stage.copy.mkdir(parents=True)
    folder.rename(stage.copy.with_name(".former"))
    stage.clear()
    assert (folder / "report").read_text() == "old"


def test_a_link_to_the_folder_stays_a_link(folder):
    (link := folder.with_name("link")).symlink_to(folder)
    stage = Staging(link)
    with stage.replacing():
        write_text("new", stage.copy / "report")
    assert link.is_symlink()
    assert (folder / "report").read_text() == "new"
