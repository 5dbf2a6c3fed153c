"""The first promise: programs and study files keep working in later releases."""

import re
import shutil
from pathlib import Path

import pytest
import yaml
from snakemake.cli import get_argument_parser

from hydro_est.pipeline.load import load_batch
from tests.released.interface import command_flags, python_names, study_keys
from tests.released.releases import RELEASES, frozen, frozen_files, label

each_release = pytest.mark.parametrize("release", RELEASES, ids=label)
NEVER_WORKED = "studies[areal_rain].reference.download["
"""Format 1's schema offered downloads here, but none was ever fetched."""


@pytest.mark.parametrize("path", frozen_files("studies/**/*.yaml"), ids=label)
def test_a_study_file_still_loads(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = path.read_text(encoding="utf-8")
    for pattern in re.findall(r"path: ((?:\{site\}|[^\s,}])+)", text):
        stand_in = Path(re.sub(r"\*|\{site\}", "a", pattern))
        stand_in.parent.mkdir(parents=True, exist_ok=True)
        stand_in.touch()
    batch = load_batch([path])
    batch.require_all()
    for name, written in yaml.safe_load(text)["studies"].items():
        assert batch.studies[name].kind == written["kind"]
        for model, settings in written.get("models", {}).items():
            assert batch.studies[name].models[model].method == settings["method"]


@each_release
def test_the_python_examples_still_run(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(release / "results/areal_rain/fits", "results/simulated_areal_rain/fits")
    exec((release / "python_examples.txt").read_text(encoding="utf-8"), {})


def accepts_every_call(before, now):
    """Whether parameters, as `python_names` lists them, take all that earlier ones took."""
    old, new = ({word.strip("*="): word for word in words.split()} for words in (before, now))
    old_order, new_order = ([n for n, word in ws.items() if word[0] != "*"] for ws in (old, new))
    optional = (name for name in new if old.get(name, "=").endswith("="))
    return (
        old.keys() <= new.keys()
        and new_order[: len(old_order)] == old_order
        and all(new[name].endswith("=") for name in optional)
    )


@pytest.mark.parametrize("now", ["a *c=", "b= a *c=", "a b *c=", "a *b= *c=", "a b= *c= *d"])
def test_a_parameter_that_is_lost_moved_or_newly_required_is_a_break(now):
    assert not accepts_every_call("a b= *c=", now)
    assert accepts_every_call("a b= *c=", "a= b= c= *d=")


@each_release
def test_every_python_name_takes_the_calls_that_it_took(release):
    before, now = frozen(release, "python_names"), python_names()
    assert sorted(before.keys() - now.keys()) == []
    assert {n: now[n] for n in before if not accepts_every_call(before[n], now[n])} == {}


@each_release
@pytest.mark.parametrize("listing", [study_keys, command_flags])
def test_every_key_choice_and_flag_is_still_there(release, listing):
    now = listing()
    lost = [
        f"{place}: {word}"
        for place, words in frozen(release, listing.__name__).items()
        for word in words.split()
        if word not in now.get(place, "").split() and not place.startswith(NEVER_WORKED)
    ]
    assert lost == []


@each_release
def test_snakemake_still_has_the_flags_that_run_passes_on(release):
    known = re.findall(r"--[\w-]+", get_argument_parser().format_usage())
    assert set((release / "run_flags.txt").read_text(encoding="utf-8").split()) <= set(known)
