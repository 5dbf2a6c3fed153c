import json
from pathlib import Path

import pytest

from hydro_est.download import client
from hydro_est.download.fetch import fetch
from hydro_est.pipeline.downloads import pending_downloads
from hydro_est.pipeline.load import load_batch
from tests.services import serving


@pytest.fixture(autouse=True)
def services(monkeypatch, tmp_path):
    """No test here can reach a real service."""
    monkeypatch.chdir(tmp_path)
    with serving(monkeypatch) as server:
        yield server


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The pauses between attempts, noted and not taken."""
    asked = []
    monkeypatch.setattr(client, "sleep", asked.append)
    return asked


@pytest.fixture
def download():
    """Load a study of the given blocks, and fetch what its cache lacks."""

    def load_and_fetch(kind="snow", **blocks):
        Path("study.yaml").write_text(json.dumps({"studies": {"s": {"kind": kind, **blocks}}}))
        batch = load_batch(["study.yaml"])
        batch.require_all()
        for pending in pending_downloads(batch).values():
            fetch(batch.studies["s"], pending.block)
        return batch.studies["s"]

    return load_and_fetch
