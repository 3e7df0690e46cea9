"""The estimate. Its names are those of the JSON form, and what is undefined is None."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Iterator, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _display
from ._results import read_time
from .v1 import estimate_pb2


class Interval(NamedTuple):
    lower: float
    upper: float

    @property
    def half_width(self) -> float:
        return (self.upper - self.lower) / 2


@dataclass(frozen=True)
class ParameterEstimate:
    """A parameter or a derived quantity.

    `interval` is for one look, at a number of shots chosen beforehand; `anytime_interval` is for any number. A usable
    estimate does not vouch for a `nuisance`. `rate` is the change per shot, which the window gives with `trend`.
    """

    name: str
    value: float | None
    standard_error: float | None
    interval: Interval | None
    anytime_interval: Interval | None
    unit: str
    nuisance: bool = False
    rate: float | None = None
    rate_error: float | None = None

    def __str__(self) -> str:
        return f"{self.name} = {_display.measured(self)} {self.unit}".rstrip()


@dataclass(frozen=True)
class EstimateWarning:
    """A blocking warning makes the estimate unusable."""

    code: str
    message: str
    blocking: bool


@dataclass(frozen=True)
class GoodnessOfFit:
    chi2: float
    dof: float
    p_value: float
    misfit: float


@dataclass(frozen=True)
class DriftAlarm:
    """The parameters that moved after about `changed_at` shots, as seen after `detected_at`."""

    detected_at: int
    changed_at: int
    parameters: tuple[str, ...]


@dataclass(frozen=True)
class Node:
    """One machine's part in a joint estimate."""

    name: str
    shots: int
    age_seconds: float


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """Act on it only if it is `usable`.

    `estimate["alpha"]` gives a parameter or a derived quantity. The matrices are in the order of `parameters`.
    """

    estimator: str
    shots: int
    usable: bool
    warnings: tuple[EstimateWarning, ...]
    parameters: tuple[ParameterEstimate, ...]
    v_hat: NDArray[np.float64] | None
    covariance: NDArray[np.float64] | None
    covariance_source: str
    fit: GoodnessOfFit | None
    confidence: float
    drift_alarms: tuple[DriftAlarm, ...]
    experiment: str
    run: int
    time: datetime | None
    rejected: int
    duplicates: int
    abandoned: int
    reviewed: bool
    run_shots: int
    nodes: tuple[Node, ...]
    run_id: str = ""
    derived: tuple[ParameterEstimate, ...] = ()
    wild_shots: int = 0

    def __getitem__(self, name: str) -> ParameterEstimate:
        for parameter in self.parameters + self.derived:
            if parameter.name == name:
                return parameter
        raise KeyError(f"There is no parameter {name!r}; the model has {', '.join(self)}.")

    def __iter__(self) -> Iterator[str]:
        return (parameter.name for parameter in self.parameters + self.derived)

    def warning(self, code: str) -> EstimateWarning | None:
        """The warning with this code, such as "drift", if it stands."""
        return next((warning for warning in self.warnings if warning.code == code), None)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for `json.dumps`."""
        return {field.name: _plain(getattr(self, field.name)) for field in dataclasses.fields(self)}

    def __repr__(self) -> str:
        return _display.as_text(self)

    def _repr_html_(self) -> str:
        return _display.as_html(self)


def read_estimate(m: estimate_pb2.Estimate) -> Estimate:
    return Estimate(
        estimator=m.estimator, shots=m.shots, usable=m.usable,
        warnings=tuple(EstimateWarning(w.code, w.message, w.blocking) for w in m.warnings),
        parameters=tuple(_read_parameter(p) for p in m.parameters),
        derived=tuple(_read_parameter(p) for p in m.derived), wild_shots=m.wild_shots,
        v_hat=_read_matrix(m.v_hat), covariance=_read_matrix(m.covariance), covariance_source=m.covariance_source,
        fit=GoodnessOfFit(m.fit.chi2, m.fit.dof, m.fit.p_value, m.fit.misfit) if m.HasField("fit") else None,
        confidence=m.confidence,
        drift_alarms=tuple(DriftAlarm(a.detected_at, a.changed_at, tuple(a.parameters)) for a in m.drift_alarms),
        experiment=m.experiment, run=m.run, time=read_time(m, "time"), rejected=m.rejected, duplicates=m.duplicates,
        abandoned=m.abandoned, reviewed=m.reviewed, run_shots=m.run_shots, run_id=m.run_id,
        nodes=tuple(Node(n.name, n.shots, n.age_seconds) for n in m.nodes))


def _read_parameter(m: estimate_pb2.ParameterEstimate) -> ParameterEstimate:
    def interval(name: str) -> Interval | None:
        return Interval(getattr(m, name).lower, getattr(m, name).upper) if m.HasField(name) else None

    def number(name: str) -> float | None:
        return float(getattr(m, name)) if m.HasField(name) else None

    return ParameterEstimate(
        m.name, number("value"), number("standard_error"), interval("interval"), interval("anytime_interval"), m.unit,
        m.nuisance, number("rate"), number("rate_error"))


def _read_matrix(rows: Any) -> NDArray[np.float64] | None:
    return np.array([list(row.values) for row in rows]) if rows else None


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.tolist()
    return value.isoformat() if isinstance(value, datetime) else value
