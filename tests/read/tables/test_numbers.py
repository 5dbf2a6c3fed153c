import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydro_est.errors import InputError
from hydro_est.store.flags import Flag
from tests.read.reading import read, series, values


def table(cells, neighbour=""):
    rows = (f"2020-01-{day:02};{cell};{neighbour}\n" for day, cell in enumerate(cells, 1))
    return "date;value;other\n" + "".join(rows)


def numbers(path, **keys):
    return list(values(read(path, units="mm", **keys)).values())


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "1.234", "1.234,5"], [1.5, 1234, 1234.5]),
        (["1.5", "1,234", "1,234,567.5"], [1.5, 1234, 1234567.5]),
        (["0,254", "1,016"], [0.254, 1.016]),
        (["1.016", "2"], [1.016, 2]),
        (["1\xa0234,5", "1'000"], [1234.5, 1000]),
        (["−2", "(3)", "4-", "+5", "1E-2", "１２"], [-2, -3, -4, 5, 0.01, 12]),  # noqa: RUF001
        (["1", "NaN", "n/a", "--", "#DIV/0!", "inf", "M", "1e999"], [1, *[None] * 7]),
    ],
)
def test_spellings(write, cells, expected):
    assert numbers(write(table(cells))) == expected


@settings(max_examples=15)
@given(
    st.lists(st.integers(-(10**8), 10**8), min_size=1, max_size=20),
    st.sampled_from([",.", ".,", " ,"]),
)
def test_any_grouped_number_comes_back(tmp_path_factory, hundredths, marks):
    expected = [
        n / 100
        for n in hundredths
        if n / 100 not in (-999, -999.9, -999.99, -9999, -9999.9, -99999)
    ]
    cells = [f"{n:,.2f}".translate(str.maketrans(",.", marks)) for n in [*expected, 0]]
    path = tmp_path_factory.mktemp("numbers") / "a.csv"
    path.write_text(table(cells))
    assert numbers(path) == [*expected, 0]


def test_an_open_decimal_mark_needs_the_key_or_another_column(write):
    path = write(table(["1,234", "2"]))
    with pytest.raises(InputError, match=r"line 2: '1,234' .* observations\.decimal"):
        numbers(path)
    assert numbers(path, decimal=",") == [1.234, 2]
    assert numbers(path, decimal=".") == [1234, 2]
    assert numbers(write(table(["1,234"], neighbour="0,5"))) == [1.234]
    with pytest.raises(InputError, match=r"observations\.decimal"):
        numbers(write(table(["1.234"], neighbour="0,5")))


@pytest.mark.parametrize("cell", ["<0.1", "about 2", "1,5", "1.2.3", "2 mm"])
def test_other_text_is_refused_unless_declared_missing(write, cell):
    path = write(table(["0.5", cell]))
    with pytest.raises(InputError, match=r"line 3: .* observations\.missing"):
        numbers(path)
    assert numbers(path, missing=[cell]) == [0.5, None]


def test_missing_codes_apply_before_units_and_the_usual_ones_are_noted(write):
    readings = read(write(table(["1", "99.0", "-9999"])), units="cm", missing=99)
    assert list(values(readings).values()) == [10, None, None]
    assert "-9999 is taken to mean that a reading is missing" in readings.notes[0]


def test_a_missing_code_in_single_precision(tmp_path):
    frame = pd.DataFrame({"date": ["2020-01-01", "2020-01-02"], "value": [0.1, -99.9]})
    frame.astype({"value": "float32"}).to_parquet(tmp_path / "a.parquet")
    assert numbers(tmp_path / "a.parquet", missing=[-99.9]) == [0.1, None]


def test_a_trace_is_zero_with_a_flag(write):
    rows = series(read(write(table(["T", "0"])), units="mm"))
    assert list(rows["value"]) == [0, 0]
    assert list(rows["flag"]) == [Flag.TRACE, 0]
