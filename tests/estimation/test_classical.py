"""The classical estimators of H."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg
from support import dense_fbm, path, plain_fgn

from fouinfer import InputError, estimate_h
from fouinfer.estimation.classical.methods import CLASSICAL

# From fathon 1.4.0, nolds 0.5.2, whittlehurst 1.4, PyWavelets 1.9.0, SciPy 1.17 and pyelw 1.0.2, by
# benchmarks/classical.py, at (H, points) = (0.3, 1001) and (0.8, 1500).
PUBLIC = {
    "dfa": ({"corrected": False}, 0.3117610149541619, 0.8091173416541615),
    "rs": ({"corrected": False}, 0.39699586779322654, 0.8291725812184184),
    "variogram": ({"order": 1, "lags": 2}, 0.290440446841671, 0.7779013751276331),
    "wavelet": ({"aliased": False}, 0.24933224170157292, 0.7909391340152422),
    "gph": ({}, 0.32990369267382835, 0.7924094087765727),
    "local-whittle": ({}, 0.3104289268694854, 0.8026740893779636),
}


@cache
def batch(hurst):
    factor = linalg.cholesky(linalg.toeplitz(plain_fgn(hurst, 2048)))
    return (np.random.default_rng(1).standard_normal((300, 2048)) @ factor).cumsum(axis=1)


@pytest.mark.parametrize("name", PUBLIC)
def test_each_agrees_with_a_public_package(name):
    settings, *values = PUBLIC[name]
    for (hurst, n), value in zip([(0.3, 1001), (0.8, 1500)], values, strict=True):
        x = dense_fbm(hurst, np.arange(1.0 * n))
        x -= np.linspace(x[0], x[-1], n)
        x[[0, 1, -2, -1]] = 0  # whittlehurst takes differences around the ends too
        assert CLASSICAL[name](x[None], **settings).hurst[0] == pytest.approx(value, abs=1e-8)


@pytest.mark.parametrize("hurst", [0.3, 0.7])
@pytest.mark.parametrize("name", CLASSICAL)
def test_bias_is_small_and_the_stated_error_holds(name, hurst):
    found, se, _ = CLASSICAL[name](batch(hurst))
    assert abs(found.mean() - hurst) < (0.07 if name == "rs" else 0.03)
    assert (
        found.std() == pytest.approx(np.mean(se), rel=0.15)
        if se is not None
        else found.std() < 0.04
    )


@pytest.mark.parametrize("hurst", [0.1, 0.9])
def test_the_wavelets_interval_allows_for_the_finest_scales(hurst):
    covered = []
    for aliased in (True, False):
        found, se, _ = CLASSICAL["wavelet"](batch(hurst), aliased=aliased)
        covered.append(np.mean(abs(found - hurst) < 1.96 * se))
    assert covered[0] > 0.89
    assert covered[1] < 0.5 or hurst > 0.5


def test_short_records():
    assert CLASSICAL["rs"](batch(0.5)[:, :201]).hurst.mean() == pytest.approx(0.5, abs=0.015)
    codes = [estimate_h(batch(0.5)[0, :n], method="dfa").findings for n in (101, 1001)]
    assert ["narrow_windows" in each for each in codes] == [True, False]


@pytest.mark.parametrize(
    ("name", "settings"), [("dfa", {"shortest": 4, "order": 2}), ("rs", {}), ("wavelet", {})]
)
def test_a_correction_removes_the_bias_on_brownian_motion(name, settings):
    plain, corrected = (
        CLASSICAL[name](batch(0.5), corrected=each, **settings).hurst.mean()
        for each in (False, True)
    )
    assert abs(corrected - 0.5) < 0.012 < abs(plain - 0.5)


@pytest.mark.parametrize("name", CLASSICAL)
def test_a_path_gives_the_same_alone_and_in_any_unit(name):
    alone = estimate_h(1e6 + 50 * batch(0.3)[7], dt=0.1, method=name)
    assert (alone.method, alone.hurst) == (
        name,
        pytest.approx(CLASSICAL[name](batch(0.3)[:9]).hurst[7]),
    )


def test_the_command_takes_settings_and_a_spacing(cli):
    np.save("a.npy", x := path(20_000, "kinetic", epsilon=5))
    (fine,) = cli("estimate-h a.npy --json --method dfa --set order=2").records
    assert fine["hurst"] == CLASSICAL["dfa"](x[None], order=2).hurst[0]
    (coarse,) = cli("estimate-h a.npy --json --method gph --delta 40 --plot a.png").records
    assert (fine["findings"], coarse["findings"], Path("a.png").exists()) == (
        ["smooth_regime"],
        [],
        True,
    )
    assert coarse["hurst_low"] < 0.3 < coarse["hurst_high"]


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        (path(500), {"method": "dfa", "settings": {"ordr": 2}}, "Did you mean 'order'"),
        (path(500), {"method": "gph", "settings": {"exponent": 2}}, "between 0 and 1"),
        (path(500), {"settings": {"order": 2}}, "no settings"),
        (np.insert(path(500), 99, np.nan), {"method": "rs"}, "unbroken"),
        *((path(5), {"method": name}, "settings?") for name in CLASSICAL),
    ],
)
def test_bad_input(x, options, words):
    with pytest.raises(InputError, match=words):
        estimate_h(x, **options)
