import warnings

from hydro_est.present.page import Plot, Report, Section, write_page
from hydro_est.present.style import panels

SCRIPT_A = "\U0001d49c"
"""Not in DejaVu Sans, but in another of the fonts that come with matplotlib."""


def page_with(name, folder):
    figure, (axes,) = panels()
    axes.barh([name], [1])
    report = Report("Rain", ["Some."], sections=[Section("Map", [Plot("map", figure, "Sites.")])])
    write_page(report, "A study", False, folder / "report.html", folder / "figures")
    return figure, (folder / "report.html").read_text(encoding="utf-8")


def test_a_name_is_drawn_in_an_installed_font_that_has_it(tmp_path):
    figure, page = page_with(f"Río {SCRIPT_A}", tmp_path)
    assert "<figcaption>Sites.</figcaption>" in page
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # matplotlib warns of each glyph that it lacks
        figure.savefig(tmp_path / "again.png")


def test_the_caption_gives_a_name_that_no_font_has(tmp_path, monkeypatch):
    monkeypatch.setattr("hydro_est.present.fonts._family_with", lambda _: None)
    _, page = page_with("水温<b>", tmp_path)
    assert "Sites. No installed font has all the characters of “水温&lt;b&gt;”" in page
