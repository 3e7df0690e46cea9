"""Shows an estimate in a terminal and in a notebook, with as many digits as its error warrants."""

from __future__ import annotations

import math
import textwrap
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._estimate import Estimate, Interval, ParameterEstimate


def measured(parameter: ParameterEstimate, plus_minus: str = "+/-") -> str:
    value, error = parameter.value, parameter.standard_error
    if value is None:
        return "-"
    return _digits(value, parameter) + ("" if error is None else f" {plus_minus} {_digits(error, parameter)}")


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
    rows = [["parameter", "value", "unit", f"{100 * estimate.confidence:g}% interval", "anytime interval"]]
    rows += [
        [p.name, measured(p, plus_minus), p.unit, _interval(p.interval, p), _interval(p.anytime_interval, p)]
        for p in estimate.parameters]
    used = [i for i in range(len(rows[0])) if any(row[i] for row in rows[1:])]
    return [[row[i] for i in used] for row in rows]


def _remarks(estimate: Estimate) -> list[str]:
    lines = []
    if fit := estimate.fit:
        lines.append(f"fit: chi2 = {fit.chi2:.1f} on {fit.dof:.1f} dof, p = {fit.p_value:.2g}, misfit {fit.misfit:.1%}")
    if estimate.rejected:
        lines.append(f"rejected rows: {estimate.rejected:,}")
    return lines + [f"{w.code}{' (blocking)' if w.blocking else ''}: {w.message}" for w in estimate.warnings]


def _interval(interval: Interval | None, parameter: ParameterEstimate) -> str:
    return "" if interval is None else f"[{_digits(interval.lower, parameter)}, {_digits(interval.upper, parameter)}]"


def _digits(number: float, parameter: ParameterEstimate) -> str:
    """Rounds at the second digit of the standard error, with one power of 1,000 for all of a parameter's numbers."""
    error = parameter.standard_error
    if not error:
        return f"{number:.6g}"
    size = math.floor(math.log10(max(abs(parameter.value or 0), error)))
    power = 0 if -3 <= size < 5 else 3 * (size // 3)
    decimals = min(15, max(0, 1 - math.floor(math.log10(error)) + power))
    return f"{number / 10.0**power:.{decimals}f}" + (f"e{power}" if power else "")
