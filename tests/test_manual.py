"""The manual's examples run, its links lead somewhere, and it names the whole public interface."""

import re

import pytest

import hydro_est
from tests.places import PROJECT
from tests.studies import example_settings, run_study

PAGES = [PROJECT / "README.md", *PROJECT.glob("docs/*.md"), *PROJECT.glob("config/*.md")]
PYTHON = (PROJECT / "docs/python.md").read_text(encoding="utf-8")


def test_the_python_examples_run_and_their_assertions_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = example_settings("areal_rain", tmp_path / "raw")
    run_study(settings, tmp_path / "results/simulated_areal_rain", until="fit")
    blocks = re.findall(r"```python\n(.*?)```", PYTHON, re.DOTALL)
    assert sum("assert" in block for block in blocks) >= 6
    exec("\n".join(blocks), {})


@pytest.mark.parametrize("name", hydro_est.__all__)
def test_each_public_name_loads_and_is_in_the_manual(name):
    assert getattr(hydro_est, name).__doc__
    assert name in PYTHON


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
