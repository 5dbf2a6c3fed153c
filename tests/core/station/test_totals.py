import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hydro_est.core.station.totals import Totals

NAN = np.nan
pieces = st.lists(st.tuples(st.just(NAN) | st.floats(0, 50), st.integers(1, 30)), min_size=1)


def totals_of(values, lengths=None):
    return Totals(np.array(values, dtype=float), np.array(lengths or [1] * len(values)))


def test_blocks_follow_the_phase_and_keep_what_they_cannot_sum():
    blocks = totals_of([1, 2, 3, 4, 5, NAN, 6, 7, 8], [1, 1, 1, 1, 1, 1, 1, 5, 1]).coarsened(3, 1)
    np.testing.assert_equal(blocks.values, [1, 9, 5, NAN, 6, 7, 8])
    assert blocks.lengths.tolist() == [1, 3, 1, 1, 1, 5, 1]


@given(pieces, st.integers(1, 24), st.integers(-50, 50))
def test_coarsening_loses_no_rain_and_hides_no_gap(parts, length, phase):
    totals = totals_of(*map(list, zip(*parts, strict=True)))
    blocks = totals.coarsened(length, phase)
    np.testing.assert_allclose(np.nansum(blocks.values), np.nansum(totals.values))
    np.testing.assert_equal(np.isnan(blocks.evenly()), np.isnan(totals.evenly()))


def test_a_total_that_reaches_outside_a_period_is_not_in_it():
    inside = totals_of([1, 6, 2], [1, 3, 1]).only(np.array([True, True, True, False, True]))
    np.testing.assert_equal(inside.values, [1, NAN, NAN, NAN, 2])


def test_storms_end_at_a_dry_gap_and_need_enough_rain():
    totals = totals_of([0, 1, 0, 2, 0, NAN, 1, 0, 0, 9, 0], [1] * 9 + [3, 1])
    assert totals.storms(2, 2.5).tolist() == [0, 1, 1, 1, 0, 0, 0, 0, 0, 2, 2, 2, 0]
    assert not totals_of([0, NAN]).storms(2, 0).any()
