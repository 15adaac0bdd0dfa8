"""Records of several components, from a user's process to each kind of part."""

import numpy as np
import pytest

import fouinfer

CONFIG = {"experiment": "compare", "dt": 1, "n": 400, "paths": 3, "seed": 1, "estimators": "f"}
CONFIG |= {"figure_format": "none"}


def plane(rng, t, k=2):
    return rng.normal(size=(t.size, k)).cumsum(axis=0), {"hurst": 0.5}


def sweep(function=None, folder=None, **changes):
    own = {"processes": {"plane": plane}, "estimators": {"f": function} if function else {}}
    return fouinfer.sweep(CONFIG | changes, folder, jobs=1, **own)


def test_a_users_estimator_gets_the_record_whole():
    assert list(sweep(lambda x, dt, t: x.shape[1] + len(x) - t.size, k=[1, 3])["mean"]) == [1, 3]


def test_noise_is_drawn_for_each_component_and_missing_drops_whole_rows(tmp_path):
    sweep(lambda x, dt: 0, tmp_path, noise=[0, 2], missing=0.3, paths=1, n=4000)
    clean, noisy = (fouinfer.replay(tmp_path, k, processes={"plane": plane}) for k in (1, 2))
    assert list(noisy) == ["t", "x1", "x2"]
    assert noisy.x1.isna().equals(noisy.x2.isna())
    assert noisy.x1.isna().mean() == pytest.approx(0.3, abs=0.03)
    errors = (noisy - clean)[["x1", "x2"]].dropna()
    assert errors.cov().to_numpy() == pytest.approx(4 * np.eye(2), abs=0.4)


def test_fit_takes_the_components_as_a_tracks_axes(tmp_path):
    summary = sweep(folder=tmp_path, estimators="fit model=fbm", paths=1)
    record = fouinfer.replay(tmp_path, 1, processes={"plane": plane})
    (alone,) = fouinfer.fit_table(record, axes=["x1", "x2"], model="fbm", noise=False).hurst
    assert summary["mean"][0] == pytest.approx(alone, abs=1e-4)
    assert set(sweep(experiment="fit", estimators=None).status) == {"ok"}


@pytest.mark.parametrize(
    ("changes", "part"),
    [({"estimators": ["f", "dfa"]}, "estimator dfa"), ({"blur": 2}, "axis blur")],
)
def test_a_part_that_needs_one_component_says_so_before_anything_runs(tmp_path, changes, part):
    def f(x, dt):
        (tmp_path / "ran").touch()
        return 0

    with pytest.raises(fouinfer.InputError, match=f"{part} needs a record of one .* gives 2"):
        sweep(f, k=[1, 2], **changes)
    assert not (tmp_path / "ran").exists()
    assert set(sweep(f, k=1, **changes).status) == {"ok"}
