"""The adaptive filter against the paper's experiment, its equations as printed, and statsmodels."""

import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from hydro_est.core.changes.filter import Checkpoint, adaptive_filter
from hydro_est.core.changes.system import Rules, System, Volatility
from hydro_est.errors import InputError
from hydro_est.simulate.water_quality import AFTER, BEFORE, NOISE_SD, draw, harmonics

PAPER = Rules(window=15, threshold=7, onset="paper")
LEVEL = System(design=1.0, observation_noise=1.0, process_noise=1e-3)
SPIKY = Rules(window=3, threshold=5, fixed=False, longest_spike=2)


def table_1(readings, rules=PAPER):
    start = Checkpoint.start(BEFORE, 4 * np.eye(10) + 1)
    return adaptive_filter(readings, System(harmonics(), NOISE_SD**2), start, rules)


def test_the_papers_change_passes_at_58_and_is_dated_at_72():
    firsts = [table_1(draw(seed)).changes[0] for seed in range(200)]
    as_published = [(c.alarm + 1 - 15, c.onset, c.decided + 1) == (58, 72, 87) for c in firsts]
    assert np.mean(as_published) >= 0.95


def test_draws_without_a_change_raise_no_alarm_and_equal_the_ordinary_filter():
    runs = [table_1(draw(seed, changed=False)) for seed in range(200)]
    assert np.mean([len(run.changes) > 0 for run in runs]) <= 0.01
    ordinary = table_1(draw(0, changed=False), Rules())
    assert_array_equal(runs[0].predicted, ordinary.predicted)
    assert_array_equal(runs[0].state, ordinary.state)
    assert np.mean([run.index[60:] ** 2 for run in runs]) == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize(
    ("window", "onset", "theta"), [(40, "paper", 74), (40, "compare", 72), (15, "compare", 72)]
)
def test_comparing_onsets_on_the_same_data_holds_for_a_long_window(window, onset, theta):
    onsets = [table_1(draw(seed), Rules(window, 7, onset)).changes[0].onset for seed in range(30)]
    assert np.mean(np.equal(onsets, theta)) >= 0.9


def test_the_standard_errors_of_the_size_hold():
    changes = [table_1(draw(seed), Rules(20, 7)).changes[0] for seed in range(100)]
    errors = [(c.jump - AFTER + BEFORE) / c.jump_covariance.diagonal() ** 0.5 for c in changes]
    assert np.std(errors) == pytest.approx(1, abs=0.15)
    signal = harmonics()[72:92] @ (AFTER - BEFORE)
    assert np.mean([abs(c.size[0]) for c in changes]) == pytest.approx(abs(signal).max(), rel=0.05)


def vector_problem(seed, steps=70, jumps=(35,), n=3, m=2):
    """Time-varying Phi and H, correlated noise, and some readings missing."""
    random = np.random.default_rng(seed)
    transition = 0.95 * np.eye(n) + 0.05 * random.normal(size=(steps, n, n))
    design, noise = random.normal(size=(steps, m, n)), 0.02 * (np.eye(m) + 0.6)
    state, readings = np.zeros(n), random.multivariate_normal(np.zeros(m), noise, steps)
    for k in range(steps):
        state = transition[k] @ state + random.normal(0, 0.03, n) + (k in jumps) * 5.0
        readings[k] += design[k] @ state
    missing = random.random(readings.shape) < 0.15
    missing[list(jumps)] = False
    readings[missing] = np.nan
    return readings, System(design, noise, transition, 9e-4), Checkpoint.start(np.zeros(n), 1.0)


def test_the_ordinary_filter_matches_statsmodels():
    readings, system, start = vector_problem(1)
    peer = KalmanFilter(k_endog=2, k_states=3)
    peer.bind(readings.copy())
    peer["design"], peer["obs_cov"] = np.moveaxis(system.design, 0, -1), system.observation_noise
    peer["transition"] = np.moveaxis(np.roll(system.transition, -1, axis=0), 0, -1)
    peer["selection"], peer["state_cov"] = np.eye(3), 9e-4 * np.eye(3)
    first = system.transition[0]
    peer.initialize_known(np.zeros(3), first @ first.T + 9e-4 * np.eye(3))
    theirs, ours = peer.filter(), adaptive_filter(readings, system, start, Rules())
    assert_allclose(ours.state, theirs.filtered_state.T, atol=1e-9)
    assert_allclose(ours.state_sd**2, np.diagonal(theirs.filtered_state_cov), atol=1e-9)
    assert_allclose(ours.predicted, theirs.forecasts.T, atol=1e-9)
    assert_allclose(ours.sd**2, np.diagonal(theirs.forecasts_error_cov), atol=1e-9)


def as_printed(readings, system, first, last):
    """Equations (4), (5), (12)-(14), (16) and (19)-(21), forwards, with whole matrices."""
    x, p, psi, phi, mu = np.zeros(3), np.eye(3), np.eye(3), np.zeros(3), np.zeros((3, 3))
    for k in range(last + 1):
        seen, transition = ~np.isnan(readings[k]), system.transition[k]
        h, w = system.design[k][seen], system.observation_noise[np.ix_(seen, seen)]
        x, p = transition @ x, transition @ p @ transition.T + 9e-4 * np.eye(3)
        v, v_inverse = readings[k][seen] - h @ x, np.linalg.inv(h @ p @ h.T + w)
        gain = p @ h.T @ v_inverse
        x, p = x + gain @ v, p - gain @ h @ p
        if k >= first:
            psi = transition @ psi if k > first else psi
            a = h @ psi
            phi, mu = phi + a.T @ v_inverse @ v, mu + a.T @ v_inverse @ a
            psi = psi - gain @ a
    jump, covariance = np.linalg.solve(mu, phi), np.linalg.inv(mu)
    return (phi @ jump) ** 0.5, jump, covariance, x + psi @ jump, p + psi @ covariance @ psi.T


@given(st.integers(0, 10_000), st.sampled_from(["paper", "compare"]))
def test_index_size_and_correction_follow_the_printed_equations(seed, onset):
    readings, system, start = vector_problem(seed)
    run = adaptive_filter(readings, system, start, Rules(8, 7, onset))
    change = run.changes[0]
    assert run.index[30] == pytest.approx(as_printed(readings, system, 23, 30)[0])
    _, jump, covariance, state, p = as_printed(readings, system, change.onset, change.decided)
    assert_allclose(change.jump, jump, atol=1e-7)
    assert_allclose(change.jump_covariance, covariance, atol=1e-7)
    assert_allclose(run.state[change.decided], state, atol=1e-7)
    assert_allclose(run.state_sd[change.decided] ** 2, p.diagonal(), atol=1e-7)


def test_any_number_of_changes_is_found():
    jumps = tuple(range(40, 4480, 45))
    changes = adaptive_filter(*vector_problem(2, 4500, jumps), Rules(8, 7)).changes
    assert tuple(change.onset for change in changes) == jumps


@given(st.integers(0, 1000), st.lists(st.integers(0, 150), max_size=12), st.booleans())
def test_pieces_equal_the_whole_so_nothing_looks_ahead(seed, cuts, robust):
    readings, system, start = vector_problem(seed, 150, (30, 41, 90))
    readings[[60, 63, 64, 120]] += 30
    rules = replace(SPIKY, volatility=Volatility(0.05, 1, 0.5)) if robust else Rules(6, 6, "paper")
    whole, parts = adaptive_filter(readings, system, start, rules), []
    for a, b in pairwise([0, *sorted(cuts), 150]):
        piece = replace(system, design=system.design[a:b], transition=system.transition[a:b])
        parts.append(adaptive_filter(readings[a:b], piece, start, rules))
        start = pickle.loads(pickle.dumps(parts[-1].checkpoint))
    for name in ("predicted", "sd", "state", "index"):
        assert_allclose(np.concatenate([getattr(p, name) for p in parts]), getattr(whole, name))
    for name in ("changes", "spikes"):
        found = [(each.onset, each.decided) for part in parts for each in getattr(part, name)]
        assert found == [(each.onset, each.decided) for each in getattr(whole, name)]
    assert whole.changes


def test_a_spike_is_set_aside_as_if_it_were_missing():
    readings = np.random.default_rng(3).normal(size=300)
    readings[100], readings[150:152], readings[200:] = 500, -40, readings[200:] + 20
    run = adaptive_filter(readings, LEVEL, Checkpoint.start(0, 1), SPIKY)
    assert [(spike.onset, spike.length) for spike in run.spikes] == [(100, 1), (150, 2)]
    assert [change.onset for change in run.changes] == [200]
    readings[[100, 150, 151]] = np.nan
    without = adaptive_filter(readings, LEVEL, Checkpoint.start(0, 1), SPIKY)
    assert_allclose(run.predicted[160:], without.predicted[160:])


def test_a_step_that_starts_with_a_spike_is_both():
    readings = np.random.default_rng(3).normal(size=200)
    readings[100], readings[101:] = -900, readings[101:] + 15
    run = adaptive_filter(readings, LEVEL, Checkpoint.start(0, 1), SPIKY)
    assert [spike.onset for spike in run.spikes] == [100]
    assert [(c.onset, c.size[0]) for c in run.changes] == [(101, pytest.approx(15, abs=2))]


def test_a_window_shorter_than_the_state_still_gives_an_index():
    indices = [table_1(draw(seed, changed=False), Rules(window=4)).index for seed in range(20)]
    assert np.nanmean(np.square(indices)) == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: table_1(np.zeros(179)), "design has shape"),
        (lambda: table_1(np.full(180, np.inf)), "finite or NaN"),
        (lambda: table_1(draw(0), Rules(5, spread=(1.0,))), "1 values for 10 states"),
        (lambda: Rules(threshold=7), "needs a window"),
        (lambda: Rules(5, -1), "must be positive"),
        (lambda: Rules(5, 7, "paper", fixed=False), "fixed window"),
        (lambda: Checkpoint.start([0, 0], [[1, 2], [2, 1]]), "semidefinite"),
        (lambda: adaptive_filter([1], System(1, -1), Checkpoint.start(0, 1), Rules()), "definite"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
