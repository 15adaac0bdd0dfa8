"""The experiments that a config may name: each is a choice of parts."""

from functools import partial

from fouinfer.estimation.policy import FEWEST_INCREMENTS
from fouinfer.experiments import claims
from fouinfer.experiments.cell import Cell, Settings
from fouinfer.experiments.parts.design import (
    PAPER_AXES,
    RECORD_AXES,
    record_design,
    shared_design,
    subsampled_design,
)
from fouinfer.experiments.parts.estimators import auto_delta, scored_fit, subsampled
from fouinfer.experiments.parts.estimators.likelihood import FIT_AXES
from fouinfer.experiments.parts.functions import Function
from fouinfer.experiments.parts.interfaces import Design, Estimator, Experiment, StudyProcess
from fouinfer.experiments.parts.processes import DRIFT_AXES
from fouinfer.experiments.summary import theory
from fouinfer.experiments.summary.measures import median_of, root_mean_square
from fouinfer.messages.errors import InputError


def _wrong_hurst_design(cell: Cell, settings: Settings, process: StudyProcess) -> Design:
    if cell["eta"] >= (room := min(cell["hurst"], 1 - cell["hurst"])):
        raise InputError(
            f"hurst ± eta = {cell['hurst']:g} ± {cell['eta']:g} leaves (0, 1). "
            f"Use an eta below {room:g}."
        )
    return subsampled_design(cell, settings, process, parts=1)


HURST = Experiment(
    name="hurst",
    purpose="the paper's estimator of H, from second differences at δ and δ/2.",
    axes=(*PAPER_AXES, "average"),
    design=partial(subsampled_design, parts=2),
    estimator=Estimator(Function.ours("paper", subsampled.hurst_at_delta)),
    theory=theory.hurst_theory,
    summarised=("asymptotic_mean", "asymptotic_std", *theory.BEST_COLUMNS),
    appended=("exact_mean", "exact_std", "exact_rmse"),
    theory_revision=2,
    figures=("mean", "scaling"),
    heeds_strides=True,
)
SIGMA = Experiment(
    name="sigma",
    purpose="the paper's estimator of σ² at a spacing δ, with H known.",
    axes=(*PAPER_AXES, "average"),
    design=partial(subsampled_design, parts=1),
    estimator=Estimator(Function.ours("paper", subsampled.sigma_sq_at_delta)),
    target="sigma_sq",
    theory=theory.sigma_theory,
    summarised=("exact_mean", "exact_std", "exact_rmse", "exact_mse", *theory.BEST_COLUMNS),
    figures=("mean", "scaling", "heatmap", "rates"),
    heeds_strides=True,
)
ROBUSTNESS = Experiment(
    name="robustness",
    purpose="the paper's estimator of σ², given H + η or H − η at random.",
    axes=(*PAPER_AXES, "eta"),
    required=("hurst", "eta"),
    design=_wrong_hurst_design,
    estimator=Estimator(Function.ours("paper", subsampled.sigma_sq_at_wrong_hurst)),
    target="sigma_sq",
    measured=("estimate", "hurst_used", "estimate_at_true_hurst"),
    measures={"l2_distance": lambda s: root_mean_square(s.estimates - s["estimate_at_true_hurst"])},
    theory=theory.robustness_theory,
    summarised=("l2_distance", "l2_distance_se"),
    appended=("exact_mean", "exact_std", "exact_l2_distance", "exact_l2_distance_spread"),
    theory_revision=2,
    figures=("robustness",),
    heeds_strides=True,
)
FIT = Experiment(
    name="fit",
    purpose="the likelihood fit, with the paper's estimators at their best δ on the same paths.",
    revision=6,
    axes=(*RECORD_AXES, *FIT_AXES),
    design=partial(record_design, fewest=FEWEST_INCREMENTS),
    estimator=Estimator(Function.ours("fit", scored_fit.scored_fit), takes_components=True),
    measured=scored_fit.COLUMNS,
    interval=("hurst_low", "hurst_high"),
    measures=scored_fit.FIT_SCORES,
    theory=theory.fit_theory,
    summarised=scored_fit.SUMMARISED,
    figures=("accuracy",),
)
AUTO_DELTA = Experiment(
    name="auto-delta",
    purpose="the δ that the paper's estimators choose, against fixed ones.",
    axes=(*(name for name in RECORD_AXES if name not in ("missing", "irregular")), "average"),
    design=partial(record_design, fewest=32),
    estimator=Estimator(Function.ours("paper", auto_delta.automatic_and_fixed)),
    measured=auto_delta.COLUMNS,
    measures=auto_delta.AGAINST_FIXED,
    summarised=tuple(auto_delta.AGAINST_FIXED),
    figures=("auto-delta",),
)
COMPARE = Experiment(
    name="compare",
    purpose="several estimators on the same paths.",
    revision=6,
    revised_estimators={4: ("fit",), 5: ("paper", "averaged"), 6: ("fit",)},
    axes=(*RECORD_AXES, *FIT_AXES, *DRIFT_AXES, "timed", "target", "estimator"),
    design=partial(shared_design, fewest=FEWEST_INCREMENTS),
    measured=("estimate", "low", "high", "covered", "seconds", "delta_used", "n_used"),
    measures={
        "seconds": lambda sample: median_of(sample["seconds"]),
        "delta_used": lambda sample: median_of(sample["delta_used"]).value,
        "n_used": lambda sample: median_of(sample["n_used"]).value,
    },
    theory=theory.comparison_theory,
    theory_revision=2,
    summarised=(
        *("coverage", "bound", "difference", "difference_se", "rmse_difference"),
        *("rmse_difference_se", "rmse_se", "seconds"),
    ),
    figures=("compare", "league"),
)

EXPERIMENTS = {
    each.name: each
    for each in (
        *(HURST, SIGMA, ROBUSTNESS, FIT, claims.SPECTRAL, claims.LIMIT),
        *(AUTO_DELTA, COMPARE, claims.LEAST_ERROR),
    )
}
