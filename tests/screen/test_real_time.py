import numpy as np
import pandas as pd
import pytest

import hydro_est as he
from hydro_est.errors import InputError


def test_impossible_readings_are_skipped_in_pieces_as_in_the_whole():
    times = pd.date_range("2024-06-01", periods=400, freq="15min")
    ph = pd.Series(np.random.default_rng(0).normal(8, 0.01, 400), times, name="pH")
    gaps = ph.drop(times[200:203])
    ph.iloc[200:203] = [15, -9999, 15]
    detector = he.fit_detector(ph, periods=[], threshold=8)
    whole = he.detect_changes(ph, detector)
    assert whole.faults["kind"].tolist() == ["range", "code", "range"]
    clean = he.detect_changes(gaps, he.fit_detector(gaps, periods=[], threshold=8))
    pd.testing.assert_frame_equal(whole.steps, clean.steps, check_freq=False)

    assert len(he.detect_changes(ph, detector, screen=False).steps) == 400
    assert he.detect_changes(ph, detector, limits=(0, None)).faults["value"].tolist() == [-9999]
    with pytest.raises(InputError, match="not a range"):
        he.detect_changes(ph, detector, limits=(9, 3))

    pieces = []
    for piece in (ph[:200], ph[200:201], ph[201:]):
        pieces.append(he.detect_changes(piece, detector))
        detector = pieces[-1].detector
    pd.testing.assert_frame_equal(
        pd.concat([p.faults for p in pieces], ignore_index=True), whole.faults
    )
    pd.testing.assert_frame_equal(
        pd.concat([p.steps for p in pieces]), whole.steps, check_freq=False
    )
