"""Shows an estimate in a terminal and in a notebook, with as many digits as its error warrants."""

from __future__ import annotations

import math
import textwrap
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._estimate import Estimate, Interval, ParameterEstimate


def measured(parameter: ParameterEstimate, plus_minus: str = "+/-") -> str:
    return _with_error(parameter.value, parameter.standard_error, _resolution(parameter), plus_minus)


def as_text(estimate: Estimate) -> str:
    # ASCII only: a console with a legacy code page cannot print more.
    rows = _rows(estimate, "+/-")
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = [_title(estimate)]
    lines += [("  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths))).rstrip() for row in rows]
    lines += [textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="    ") for line in _remarks(estimate)]
    return "\n".join("".join(c if c.isprintable() or c == "\n" else " " for c in line) for line in lines)


def as_html(estimate: Estimate) -> str:
    def row(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    header, *body = _rows(estimate, "\u00b1")
    return (
        f"<div><strong>{escape(_title(estimate))}</strong>"
        f"<table><thead>{row(header, 'th')}</thead><tbody>{''.join(row(cells, 'td') for cells in body)}</tbody></table>"
        + "".join(f"<div>{escape(line)}</div>" for line in _remarks(estimate)) + "</div>")


def _title(estimate: Estimate) -> str:
    return (
        f"{estimate.experiment}, run {estimate.run}: {estimate.estimator} estimate from {estimate.shots:,} "
        f"shot{'' if estimate.shots == 1 else 's'}, {'usable' if estimate.usable else 'NOT USABLE'}")


def _rows(estimate: Estimate, plus_minus: str) -> list[list[str]]:
    rows = [["parameter", "value", "unit", f"{100 * estimate.confidence:g}% interval", "anytime interval",
             "rate per shot", "kind"]]
    kinds = [(p, "nuisance" if p.nuisance else "") for p in estimate.parameters]
    rows += [
        [p.name, measured(p, plus_minus), p.unit, _interval(p.interval, p), _interval(p.anytime_interval, p),
         "" if p.rate is None else _with_error(p.rate, p.rate_error, p.rate_error, plus_minus), kind]
        for p, kind in kinds + [(p, "derived") for p in estimate.derived]]
    used = [i for i in range(len(rows[0])) if any(row[i] for row in rows[1:])]
    return [[row[i] for i in used] for row in rows]


def _remarks(estimate: Estimate) -> list[str]:
    lines = []
    if fit := estimate.fit:
        # The noise is measured, so beside chi2 and dof this p would seem to contradict a table of chi-square.
        chance = "p < 0.001" if fit.p_value < 0.001 else f"p = {fit.p_value:.2g}"
        lines.append(f"fit: {chance} for so large a residual from noise alone; misfit {fit.misfit:.1%} of the signal")
    if estimate.rejected:
        lines.append(f"rejected rows: {estimate.rejected:,}")
    return lines + [f"{w.code}{' (blocking)' if w.blocking else ''}: {w.message}" for w in estimate.warnings]


def _with_error(value: float | None, error: float | None, resolution: float | None, plus_minus: str) -> str:
    if value is None:
        return "-"
    text = _digits(value, value, resolution)
    return text if error is None else f"{text} {plus_minus} {_digits(error, value, resolution)}"


def _interval(interval: Interval | None, parameter: ParameterEstimate) -> str:
    if interval is None:
        return ""
    return f"[{', '.join(_digits(end, parameter.value or 0, _resolution(parameter)) for end in interval)}]"


def _resolution(parameter: ParameterEstimate) -> float | None:
    """The standard error, unless the bounds keep the interval narrower than that."""
    error, interval = parameter.standard_error, parameter.interval
    return min(error, 2 * interval.half_width) if error and interval and interval.half_width > 0 else error


def _digits(number: float, value: float, resolution: float | None) -> str:
    """Rounds at the resolution's second digit, with one power of 1,000 for all but numbers that dwarf the value."""
    if not resolution:
        return f"{number:.6g}"
    size = math.floor(math.log10(max(abs(value), resolution)))
    if number and math.log10(abs(number)) >= size + 5:
        return f"{number:.1e}"
    power = 0 if -3 <= size < 5 else 3 * (size // 3)
    decimals = min(15, max(0, 1 - math.floor(math.log10(resolution)) + power))
    return f"{number / 10.0**power:.{decimals}f}" + (f"e{power}" if power else "")
