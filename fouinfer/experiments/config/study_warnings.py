"""What a user is told about a study before it runs."""

from collections.abc import Iterator

from fouinfer.experiments.cell import ALIASES
from fouinfer.experiments.config.runnable import RunnableCell
from fouinfer.experiments.config.study import Study
from fouinfer.experiments.parts.design import LENGTH_AXES, SPACING_AXES
from fouinfer.experiments.parts.distortions import DISTORTIONS
from fouinfer.experiments.summary.rejection import is_test
from fouinfer.messages.text import counted


def study_warnings(study: Study) -> list[str]:
    runnable = [each.planned for each in study.cells if each.planned]
    skipped = [each for each in study.cells if each.skipped]
    recipes = (each.design.recipe for each in runnable if study.config.paths)
    coarse = {recipe.step_warning for recipe in recipes if recipe}
    notes = (note for each in runnable if each.call for note in each.call.notes)
    messages = [*study.config.notes, *dict.fromkeys(notes), *sorted(filter(None, coarse))[:3]]
    used = {name for each in runnable for name in _used_axes(each)}
    shown = study.config.presentation
    formulas = [each for _, each in study.config.formulas]
    formulas += (claim.formula for claim in (*shown.theory, *shown.order))
    named = [
        *(word for each in formulas for word in each.names),
        *study.config.parts.named_by_summaries,
    ]
    used |= {*named, *(ALIASES.get(name, name) for name in named)}
    for name in dict.fromkeys(name for each in runnable for name in each.cell.given):
        if name not in used:
            messages.append(
                f"The axis {name} is not used by any process or estimator of this study, so it "
                "changes no result. Remove it."
            )
    ignored = ((n, each.cell["process"]) for each in runnable for n in _ignored_distortions(each))
    for name, process in dict.fromkeys(ignored):
        messages.append(
            f"experiment: {study.config.experiment.name} ignores {name} for the process "
            f"{process}, whose paths go undistorted. Use experiment: compare."
        )
    messages += _idle_keys(study) if runnable else ()
    if skipped:
        messages.append(
            f"The sweep did not run {counted(len(skipped), 'cell')}, such as "
            f"{skipped[0].cell}: {skipped[0].skipped}. See the status column."
        )
    return messages


def _idle_keys(study: Study) -> Iterator[str]:
    """A warning for each key that is set, and that this study has no use for."""
    config, cells = study.config, study.runnable
    reasons = {}
    if config.strides == "paper" and not config.experiment.heeds_strides:
        reasons["strides"] = f"experiment: {config.experiment.name} has its own spacings"
    if config.scheme != "exact" and not any(each.design.recipe for each in cells):
        reasons["scheme"] = "no path is drawn from one of our models"
    if "tests" in config.presentation.given and not any(is_test(e.cell["target"]) for e in cells):
        reasons["tests"] = "no target ends in pvalue"
    for key, reason in reasons.items():
        yield f"The key {key} has no effect, since {reason}. Remove it."


def _ignored_distortions(planned: RunnableCell) -> list[str]:
    """The distortions that the cell sets, and that neither its process nor its design applies."""
    cell, recording = planned.cell, planned.design.recording
    applied = {distort.__name__ for distort, _ in recording.distortions} if recording else set()
    ignored = [
        name
        for name, (_, axis) in DISTORTIONS.items()
        if cell.free(name) != axis.default and name not in applied
    ]
    if (
        recording
        and planned.design.recipe
        and cell["exposure"]
        and not recording.source.grid.exposure
    ):
        ignored.append("exposure")
    return ignored


def _used_axes(planned: RunnableCell) -> set[str]:
    cell, design, call = planned.cell, planned.design, planned.call
    used = {*cell.owned, *LENGTH_AXES, *DISTORTIONS, cell["target"]}
    used |= {"process", "timed", "target", "targets", "estimator"}
    if call:
        used |= set(filter(call.uses, cell.given))
    if not design.spacing or (call and call.uses("delta")):
        used |= set(SPACING_AXES)
        if cell.free("alpha"):
            used.add("epsilon")
    return used
