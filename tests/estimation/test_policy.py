"""Each threshold of the fit has a kind of record that it gets right more often with it."""

import math

import numpy as np
import pytest
from cases import records
from scipy import signal
from support import path, paths

from fouinfer import FouinferError, fit
from fouinfer.estimation import policy

FBM = {"model": "fbm", "noise": False}
KINETIC = {"model": "kinetic", "noise": False, "exposure": 0}
POOL = {"pool": True, **FBM}
STEPS = np.arange(600)


def normals(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape or 600)


def walk(seed, *shape):
    return normals(seed, *shape).cumsum(axis=-1)


def volatile(seed, n=600):
    logs = signal.lfilter([0.17], [1, -0.97], normals(seed + 999, n))
    return (np.exp(logs) * normals(seed, n)).cumsum()


def filtered(seed, n, cutoff=0.4):
    return signal.filtfilt(*signal.butter(2, cutoff), path(n, seed=seed))


def case(name, seed, **options):
    return getattr(records, name)(np.random.default_rng(seed), **options)


def lacks(code):
    return lambda found: code not in found.findings


def covers(hurst):
    return lambda found: found.hurst_low <= hurst <= found.hurst_high


def near(hurst, margin=0.1):
    return lambda found: abs(found.hurst - hurst) < margin


def is_plain(found):
    return not found.findings


def is_narrow(width):
    return lambda found: found.hurst_high - found.hurst_low < width


def shares_its_drift(found):
    return found.drift is not None


# For each: the value that switches it off, the seeds, the fit of a seed's record, and what is
# right. A threshold that guards against a rare error needs many seeds.
FEW, MANY = range(3), range(20)
EXHIBITS = {
    "SPIKE_IN_PATH": (1, FEW, lambda s: fit(walk(s), **FBM), lacks("outliers")),
    "SPIKE_IN_INCREMENTS": (
        2,
        FEW,
        lambda s: fit(normals(s), increments=True, **FBM),
        lacks("outliers"),
    ),
    "NEIGHBOURS": (
        600,
        FEW,
        lambda s: fit((normals(s) * (1 + 9 * (abs(STEPS - 300) < 40))).cumsum(), **FBM),
        lacks("outliers"),
    ),
    "FEWEST_POINTS_CHECKED": (
        3,
        MANY,
        lambda s: fit(walk(s, 60, 17) ** 2, **POOL),
        lacks("outliers"),
    ),
    "REPEATS_LEVEL": (
        10,
        FEW,
        lambda s: fit(np.round(walk(s) / 4), **FBM),
        lacks("repeated_value"),
    ),
    "LOG_GAIN": (1, MANY, lambda s: fit(volatile(s, 3000) + 150, **FBM), lacks("needs_log")),
    "SHORT_RECORD": (
        0,
        FEW,
        lambda s: fit(walk(s, 40), **FBM),
        lambda f: "short_record" in f.findings,
    ),
    "FEWEST_INCREMENTS": (0, FEW, lambda s: fit(walk(s, 4), **FBM), lambda f: f is None),
    "VISIBLE_EXPOSURE": (
        0,
        FEW,
        lambda s: fit(walk(s, 80), t=np.sort(abs(normals(s + 1, 80)))),
        lambda f: not any(each.exposure for each in f.candidates),
    ),
    "PATH_FROM_STEPS": (
        0,
        FEW,
        lambda s: fit(signal.lfilter([1], [1, -0.5], normals(s))),
        lambda f: f.reading == "noise",
    ),
    "DIFFER_LEVEL": (1, MANY, lambda s: fit(walk(s, 4, 60), **POOL), shares_its_drift),
    "SHARED_LEVEL": (1, FEW, lambda s: fit(walk(s, 4, 60), **POOL), lacks("moving_together")),
    "DRIFTS_DIFFER_BY": (
        1e-9,
        FEW,
        lambda s: fit(walk(s, 400, 30) + 0.14 * normals(s + 1, 400, 1) * STEPS[:30], **POOL),
        lambda f: len(f.parts) < 400,
    ),
    "FEWEST_FOR_A_SPREAD": (
        2,
        FEW,
        lambda s: fit(walk(s, 2, 200) * [[1], [3]], **POOL),
        lambda f: f.sigma_sq_high < 1.7 * f.sigma_sq,
    ),
    "FULL_EXPOSURE_COUNTS": (
        0,
        range(10),
        lambda s: fit(path(250, "kinetic", 0.7, s, epsilon=3), noise=False),
        near(0.7, 0.25),
    ),
    "HURST_PRIOR": (
        1,
        MANY,
        lambda s: fit(path(100, "fou", 0.5, s, epsilon=5), noise=False, exposure=0),
        near(0.5, 0.3),
    ),
    "HEAVY_TAIL_ERRORS": (math.inf, MANY, lambda s: fit(volatile(s), **FBM), covers(0.5)),
    "UNEQUAL_SCORES_LEVEL": (
        0,
        FEW,
        lambda s: fit([*paths(100, 8, seed=s), *paths(100, 8, hurst=0.7, seed=s)], **POOL),
        lambda f: f.hurst_se > 0.03,
    ),
    "MOST_HARMONICS": (30, FEW, lambda s: fit(walk(s), period=600, **FBM), is_narrow(0.14)),
    "POINTS_PER_HARMONIC": (1, MANY, lambda s: fit(walk(s, 30), period=14, **FBM), is_narrow(0.6)),
    "OWN_PHASES_FROM": (
        math.inf,
        FEW,
        lambda s: fit(walk(s, 2, 600) + [[3], [-3]] * np.sin(STEPS), period=2 * np.pi, **POOL),
        lacks("misfit"),
    ),
    "PERIOD_LEVEL": (
        1,
        MANY,
        lambda s: fit(np.delete(walk(s), 9), t=np.delete(STEPS, 9), noise=False, exposure=0),
        lacks("period"),
    ),
    "FEWEST_CYCLES": (
        0,
        FEW,
        lambda s: fit(path(599, seed=s) + 1e-3 * (STEPS - 300) ** 2, noise=False, exposure=0),
        lambda f: f.findings == ["trend"],
    ),
    "CURVE_LEVEL": (
        1,
        range(100),
        lambda s: fit(walk(s, 100), trend="auto", **FBM),
        lacks("trend"),
    ),
    "CURVE_SCREEN_LEVEL": (
        0,
        FEW,
        lambda s: fit(path(599, seed=s) + 1e-3 * (STEPS - 300) ** 2, trend="auto", **FBM),
        near(0.3, 0.06),
    ),
    "BREAK_LEVEL": (1, FEW, lambda s: fit(walk(s), **FBM), is_plain),
    "CHANGE_MARGIN": (
        0,
        FEW,
        lambda s: fit((normals(s, 4000) * (1 + (np.arange(4000) < 25))).cumsum(), **FBM),
        lacks("change"),
    ),
    "FEWEST_ON_A_SIDE": (
        2,
        FEW,
        lambda s: fit((normals(s, 100) * (1 + 5 * (STEPS[:100] < 7))).cumsum(), **FBM),
        lacks("change"),
    ),
    "CLUSTERING_LEVEL": (0, FEW, lambda s: fit(volatile(s), **FBM), lacks("change")),
    "LONG_BATCHES": (200, FEW, lambda s: fit(volatile(s), **FBM), lacks("change")),
    "REJECT_BELOW": (
        0,
        FEW,
        lambda s: fit(filtered(s, 600), **FBM),
        lambda f: "misfit" in f.findings,
    ),
    "FINE_SCALE": (
        math.inf,
        MANY,
        lambda s: fit(
            walk(s, 3000)
            + 25 * signal.lfilter(*signal.butter(2, [0.012, 0.024], "band"), normals(s + 1, 3000)),
            average=True,
            **FBM,
        ),
        lambda f: not f.averaged,
    ),
    "ACCEPT_ABOVE": (
        0.01,
        MANY,
        lambda s: fit(filtered(s, 2000, 0.25), average=True, **FBM),
        covers(0.3),
    ),
    "FEWEST_AFTER_AVERAGING": (
        0,
        FEW,
        lambda s: fit(filtered(s, 300), average=True, **FBM),
        lambda f: f.n >= 100,
    ),
    "FEWEST_EFFECTIVE_RESIDUALS": (
        0,
        FEW,
        lambda s: fit(walk(s) + 1e4 * (STEPS == 50), **FBM),
        lambda f: f.fit_pvalue is None,
    ),
    "RIVAL_PENALTY": (
        1e3,
        MANY,
        lambda s: fit(path(1500, seed=s, noise=0.35), model="fbm"),
        covers(0.3),
    ),
    "NOISE_SPREAD": (0, FEW, lambda s: fit(case("rain", s)), lacks("outliers")),
    "TAIL_LEVEL": (1, FEW, lambda s: fit(case("rain", s)), lacks("outliers")),
    "JUMP_SCREEN_LEVEL": (
        0,
        range(6),
        lambda s: fit(case("shift", s)),
        lambda f: "jump" in f.findings,
    ),
    "SHUFFLES": (0, range(40), lambda s: fit(case("counts", s)), lacks("change")),
    "NOISE_PENALTY": (
        2.5,
        MANY,
        lambda s: fit(path(500, hurst=0.5, seed=s, exposure=1, noise=0.3)),
        covers(0.5),
    ),
    "SCALE_PENALTY": (
        2.5,
        range(60),
        lambda s: fit(path(500, seed=s, exposure=0.9, noise=0.3)),
        lambda f: f.sigma_sq_low <= 1 <= (f.sigma_sq_high or math.inf),
    ),
    "SHAPE_WINS_BY": (
        -math.inf,
        range(6),
        lambda s: fit(path(600, hurst=0.2, seed=s)),
        lambda f: abs(f.exponent - 1.2) < 0.05,
    ),
    "SHAPE_ALLOWED_WITHIN": (
        0,
        range(10),
        lambda s: fit(case("smooth", s, d=0.55)),
        lambda f: f.exponent_low <= 1.05 <= f.exponent_high,
    ),
    "SMOOTH_FROM_SHARE": (
        math.inf,
        range(4),
        lambda s: fit(path(600, seed=s).cumsum(), model="kinetic"),
        lambda f: "every scale" in f.headline,
    ),
    "FAR_BELOW_STEP": (
        1e-11,
        MANY,
        lambda s: fit(path(200, "kinetic", 0.1, s, epsilon=0.02), hurst=0.1, **KINETIC),
        lambda f: f.epsilon is None,
    ),
    "WIDEST_RATIO": (
        math.inf,
        FEW,
        lambda s: fit(path(200, "fou", 0.3, s, epsilon=2), dt=1e-6, model="fou", noise=False),
        lambda f: not f.sigma_sq or f.sigma_sq_high < 1e5 * f.sigma_sq,
    ),
}
# The first of those seeds whose record shows what the threshold is for, where that is not 0.
FIRST_THAT_NEEDS_IT = {
    "FEWEST_POINTS_CHECKED": 2,
    "LOG_GAIN": 9,
    "DIFFER_LEVEL": 10,
    "HURST_PRIOR": 5,
    "HEAVY_TAIL_ERRORS": 10,
    "POINTS_PER_HARMONIC": 8,
    "PERIOD_LEVEL": 1,
    "CURVE_LEVEL": 9,
    "FINE_SCALE": 2,
    "ACCEPT_ABOVE": 4,
    "RIVAL_PENALTY": 3,
    "JUMP_SCREEN_LEVEL": 1,
    "SHUFFLES": 6,
    "NOISE_PENALTY": 7,
    "SCALE_PENALTY": 7,
    "SHAPE_ALLOWED_WITHIN": 6,
    "FAR_BELOW_STEP": 4,
}
# test_drift.py has the records of these.
OF_THE_DRIFT = {"LONGEST_BRIDGED", "SCALES_APART", "STEEPEST_DRIFT", "FEWEST_RETURNS"}


def is_right(fitted, seed, right):
    try:
        found = fitted(seed)
    except FouinferError:
        found = None
    return right(found)


def test_no_threshold_lacks_an_exhibit():
    assert {name for name in vars(policy) if name.isupper()} == {*EXHIBITS, *OF_THE_DRIFT}


@pytest.mark.parametrize("name", EXHIBITS)
def test_one_record_goes_wrong_without_it(monkeypatch, name):
    off, _, fitted, right = EXHIBITS[name]
    seed = FIRST_THAT_NEEDS_IT.get(name, 0)
    assert is_right(fitted, seed, right)
    monkeypatch.setattr(policy, name, off)
    assert not is_right(fitted, seed, right)


@pytest.mark.calibration
@pytest.mark.parametrize("name", EXHIBITS)
def test_an_answer_goes_wrong_without_it(monkeypatch, name):
    """On two seeds at least, so that no one record decides it."""
    off, seeds, fitted, right = EXHIBITS[name]
    with_it = sum(is_right(fitted, seed, right) for seed in seeds)
    monkeypatch.setattr(policy, name, off)
    assert sum(is_right(fitted, seed, right) for seed in seeds) <= with_it - 2
