"""A result as a table, in text or HTML."""

import html
import textwrap
from functools import lru_cache
from typing import Any

from fouinfer.messages.findings import VOIDING
from fouinfer.messages.text import (
    Fields,
    aligned,
    brief,
    printable,
    readable_duration,
    readable_unit,
)

# Any of the classes in `results`. They import this module, so it knows them by their fields alone.
AnyEstimate = Any
WIDTH = 80
TIMES = ("epsilon", "tau", "exposure")
PARAMETERS = ("hurst", "sigma_sq", *TIMES, "noise", "drift", "mean", "exponent")
SPREADS = ("hurst_spread", "log_sigma_sq_spread")
SIDES = ("before", "after")
MOST_PARTS, MOST_CANDIDATES = 12, 8


@lru_cache(maxsize=64)  # so that the rows of many tracks share these strings
def field_names(parameter: str) -> list[str]:
    """Those of its estimate, its standard error, and the ends of its interval."""
    return [parameter + end for end in ("", "_se", "_low", "_high")]


def model_label(process: str, noisy: bool, exposure: str) -> str:
    parts = [process]
    if noisy:
        parts.append("noise")
    if exposure:
        parts.append(f"{exposure} exposure")
    return " + ".join(parts)


def label_of(result: AnyEstimate) -> str:
    exposure = "given" if result.exposure else ""
    if result.candidates:
        exposure = result.candidates[0].exposure
    name = f"{result.model} in the form {result.form}" if result.form else result.model
    return model_label(name, result.noise_low is not None, exposure)


def as_text(result: AnyEstimate) -> str:
    return "\n".join(filter(None, [lead(result), details(result)]))


def lead(result: AnyEstimate) -> str:
    """The sentence that says what the record is, if the result has one."""
    return textwrap.fill(printable(getattr(result, "headline", "")), WIDTH)


def details(result: AnyEstimate) -> str:
    lines = [textwrap.fill(printable(line), WIDTH) for line in _heading(result)]
    rows = _rows(result)
    text = "\n".join([*lines, aligned(list(rows[0]), rows, 4)])
    return "\n\n".join(filter(None, [text, comparison(result)]))


def as_html(result: AnyEstimate) -> str:
    rows = _rows(result)
    lines = [list(rows[0]), *([brief(value) for value in row.values()] for row in rows)]
    cells = (
        "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line)
        for tag, line in zip(["th"] + ["td"] * len(rows), lines, strict=True)
    )
    heading = "<br>".join(map(html.escape, filter(None, [lead(result), *_heading(result)])))
    notes = "".join(f"<li>{html.escape(message)}</li>" for message in result.warnings)
    return (
        f"<p>{heading}</p><table>{''.join(f'<tr>{c}</tr>' for c in cells)}</table><ul>{notes}</ul>"
    )


def comparison(result: AnyEstimate) -> str:
    candidates: tuple[Any, ...] = getattr(result, "candidates", ())
    rows = [
        {
            "model": model_label(each.model, each.noise, each.exposure),
            "hurst": f"{each.hurst:.3f}",
            "loglik": f"{each.loglik:.1f}",
            "BIC less the first's": f"{each.bic - candidates[0].bic:.1f}",
        }
        for each in candidates[:MOST_CANDIDATES]
    ]
    return aligned(list(rows[0]), rows) if len(rows) > 1 else ""


def _heading(result: AnyEstimate) -> list[str]:
    step = f"n = {result.n:,} at delta = {readable_duration(result.delta, result.time_unit, 5)}"
    if result.averaged:
        step += " (means of blocks)"
    if not hasattr(result, "model"):
        return [f"{result.series}: {step}"]
    tested = _tested(result.fit_pvalue)
    if hasattr(result, "linear_pvalue"):
        label = model_label(result.model, result.noise_low is not None, "")
        return [
            f"{result.series}: a drift of degree {result.degree} on {label}, {step}",
            f"Test of a linear drift: {_tested(result.linear_pvalue)}. Test of fit: {tested}.",
        ]
    lines = [f"{result.series}: {label_of(result)} by {result.method}, {step}"]
    is_void = {*VOIDING} & {*result.findings}
    holding = "cannot be trusted" if is_void else f"hold {result.intervals}"
    lines.append(f"Test of fit: {tested}. Intervals {holding}.")
    if result.periods:
        periods = (readable_duration(each, result.time_unit, 5) for each in result.periods)
        lines.append(f"Periodic terms: {', '.join(periods)}.")
    return lines


def _tested(pvalue: float | None) -> str:
    return "not made" if pvalue is None else f"p = {pvalue:.2g}"


def _rows(result: AnyEstimate) -> list[Fields]:
    rows, parts = [], getattr(result, "parts", ())
    with_parts = [part.parameter for part in parts]
    for name in dict.fromkeys([*PARAMETERS, *with_parts, "deviation", "bias", *SPREADS]):
        values = [vars(result).get(field) for field in field_names(name)]
        if values[0] is not None or values[2] is not None:
            rows.append(_row(result, name, name, *values))
        own = [part for part in parts if part.parameter == name]
        for part in own if len(own) <= MOST_PARTS else own[:3]:
            label = name
            if part.label in SIDES:
                label += f" {part.label}"
            elif part.label:
                label += f" of {part.label[:20]}"
            rows.append(_row(result, name, label, part.value, part.se, part.low, part.high))
        if len(own) > MOST_PARTS:
            rows.append(_row(result, "", f"and {len(own) - 3:,} more", None, None, None, None))
    return rows


def _row(result: AnyEstimate, name: str, label: str, *numbers: float | None) -> Fields:
    size, unit = 1.0, None
    if name in TIMES:
        size, unit = readable_unit(next(filter(None, numbers), 0.0), result.time_unit)
    elif name == "drift" and result.time_unit:
        unit = f"per {result.time_unit.removesuffix('s')}"
    elif name == "sigma_sq" and result.time_unit:
        unit = f"per {result.time_unit.removesuffix('s')}^2H"
    value, se, low, high = (None if each is None else each / size for each in numbers)
    shown: object = value
    if label in getattr(result, "unresolved", ()):
        if high and not (name == "hurst" and high == 1):
            shown = f"< {brief(high, 3)}"
        else:
            shown = f"> {brief(low, 3)}" if low else "unresolved"
    level = f"{100 * result.level:g}% low"
    return {"parameter": label, "estimate": shown, "se": se, level: low, "high": high, "unit": unit}
