"""What calls return, other than estimates."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime, timezone
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .v1 import experiments_pb2, monitor_pb2


@dataclass(frozen=True)
class Rejection:
    """Consecutive rows that were rejected for one reason. Rows are numbered from 0 in the order of sending."""

    first: int
    count: int
    code: str
    reason: str


@dataclass(frozen=True)
class Delivery:
    """Counts of rows, and the reasons for the latest rejections. A restored store has lost the `forgotten` ones."""

    delivered: int = 0
    rejected: int = 0
    pending: int = 0
    rejections: tuple[Rejection, ...] = ()
    forgotten: int = 0


@dataclass(frozen=True)
class Prior:
    """An earlier, independent measurement of a parameter."""

    value: float
    error: float


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: str
    min: float
    max: float
    guess: float
    periodic: bool
    nuisance: bool = False
    prior: Prior | None = None


@dataclass(frozen=True)
class DerivedQuantity:
    name: str
    unit: str


@dataclass(frozen=True)
class Control:
    """A knob that is set for each shot. If it lists `values`, it may have no others."""

    name: str
    unit: str
    min: float
    max: float
    step: float | None
    values: tuple[float, ...]


@dataclass(frozen=True)
class Run:
    number: int
    started: datetime | None
    ended: datetime | None
    shots: int


@dataclass(frozen=True)
class ExperimentInfo:
    """An experiment's model and state. Counts are for the current run; `failure` is empty while it works."""

    name: str
    id: str = field(repr=False)
    run: int
    shots: int
    rejected: int
    duplicates: int
    abandoned: int
    columns: tuple[str, ...]
    samples: int
    dt: float
    time_unit: str
    settings: tuple[str, ...]
    estimators: tuple[str, ...]
    connected_sources: int
    failure: str
    parameters: tuple[Parameter, ...] = field(repr=False)
    created: datetime | None = field(repr=False)
    runs: tuple[Run, ...] = field(repr=False)
    model_text: str = field(repr=False)
    derived: tuple[DerivedQuantity, ...] = field(default=(), repr=False)
    controls: tuple[Control, ...] = field(default=(), repr=False)
    readout: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class Preparation:
    """An experiment that is not ready yet. `obstacle` says why it cannot go on, and is empty while it does."""

    name: str
    started: datetime | None
    obstacle: str


@dataclass(frozen=True, eq=False)
class Trace:
    """One column's mean record and fit, in the units of the samples. `times` are the middles of the bins.

    With a `carrier`, in cycles per time unit, it is one quadrature of the demodulated envelope, without the offset, and
    `times` are the middles of blocks of bins.
    """

    setting: str
    column: str
    shots: int
    times: NDArray[np.float64] = field(repr=False)
    mean: NDArray[np.float64] = field(repr=False)
    fit: NDArray[np.float64] = field(repr=False)
    standard_error: NDArray[np.float64] = field(repr=False)
    carrier: float | None = None


@dataclass(frozen=True, eq=False)
class Sweep:
    """One column's mean result and fit at the points of one setting. Every array has one entry a point."""

    setting: str
    column: str
    controls: dict[str, NDArray[np.float64]] = field(repr=False)
    shots: NDArray[np.int64] = field(repr=False)
    mean: NDArray[np.float64] = field(repr=False)
    fit: NDArray[np.float64] = field(repr=False)
    standard_error: NDArray[np.float64] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Scores:
    """Per-trajectory scores, oldest first. `values` is (row, parameter); `rows` counts the run's accepted rows."""

    run: int
    parameters: tuple[str, ...]
    values: NDArray[np.float64]
    rows: NDArray[np.int64] = field(repr=False)
    settings: tuple[str, ...] = field(repr=False)
    averages: NDArray[np.int64] = field(repr=False)


def read_time(message: Any, name: str) -> datetime | None:
    return getattr(message, name).ToDatetime(tzinfo=timezone.utc) if message.HasField(name) else None


def read_info(m: experiments_pb2.Experiment) -> ExperimentInfo:
    return ExperimentInfo(
        name=m.name, id=m.id, run=m.run, shots=m.shots, rejected=m.rejected, duplicates=m.duplicates,
        abandoned=m.abandoned, columns=tuple(m.columns), samples=m.samples, dt=m.dt, time_unit=m.time_unit,
        settings=tuple(m.settings), estimators=tuple(m.estimators), connected_sources=m.connected_sources,
        failure=m.failure, created=read_time(m, "created"), model_text=m.model_text,
        parameters=tuple(_read_parameter(p) for p in m.parameters),
        derived=tuple(DerivedQuantity(d.name, d.unit) for d in m.derived), readout=m.readout,
        controls=tuple(Control(c.name, c.unit, c.min, c.max, c.step or None, tuple(c.values)) for c in m.controls),
        runs=tuple(Run(r.number, read_time(r, "started"), read_time(r, "ended"), r.shots) for r in m.runs))


def _read_parameter(m: experiments_pb2.Parameter) -> Parameter:
    prior = Prior(m.prior.value, m.prior.error) if m.HasField("prior") else None
    return Parameter(m.name, m.unit, m.min, m.max, m.guess, m.periodic, m.nuisance, prior)


def read_trace(m: monitor_pb2.Trace) -> Trace:
    return Trace(
        m.setting, m.column, m.shots, np.array(m.times), np.array(m.mean), np.array(m.fit), np.array(m.standard_error),
        m.carrier if m.HasField("carrier") else None)


def read_sweep(m: monitor_pb2.SweepTrace) -> Sweep:
    return Sweep(
        m.setting, m.column, {c.name: np.array(c.values) for c in m.controls}, np.array(m.shots, np.int64),
        np.array(m.mean), np.array(m.fit), np.array(m.standard_error))


def read_scores(m: monitor_pb2.RecentScoresResponse) -> Scores:
    return Scores(
        run=m.run, parameters=tuple(m.parameters),
        values=np.array([list(s.score) for s in m.scores]).reshape(len(m.scores), len(m.parameters)),
        rows=np.array([s.row for s in m.scores], np.int64), settings=tuple(s.setting for s in m.scores),
        averages=np.array([s.averages for s in m.scores], np.int64))
