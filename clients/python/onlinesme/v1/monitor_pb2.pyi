# flake8: noqa
# mypy: ignore-errors
from onlinesme.v1 import estimate_pb2 as _estimate_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ControlValues(_message.Message):
    __slots__ = ["name", "values"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    name: str
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, name: _Optional[str] = ..., values: _Optional[_Iterable[float]] = ...) -> None: ...

class GetEstimateRequest(_message.Message):
    __slots__ = ["estimator", "experiment", "experiment_id", "run"]
    ESTIMATOR_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_ID_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    estimator: str
    experiment: str
    experiment_id: str
    run: int
    def __init__(self, experiment: _Optional[str] = ..., estimator: _Optional[str] = ..., run: _Optional[int] = ..., experiment_id: _Optional[str] = ...) -> None: ...

class HistoryRequest(_message.Message):
    __slots__ = ["all_runs", "estimator", "experiment", "experiment_id", "max_points", "run"]
    ALL_RUNS_FIELD_NUMBER: _ClassVar[int]
    ESTIMATOR_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_ID_FIELD_NUMBER: _ClassVar[int]
    MAX_POINTS_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    all_runs: bool
    estimator: str
    experiment: str
    experiment_id: str
    max_points: int
    run: int
    def __init__(self, experiment: _Optional[str] = ..., estimator: _Optional[str] = ..., run: _Optional[int] = ..., all_runs: bool = ..., max_points: _Optional[int] = ..., experiment_id: _Optional[str] = ...) -> None: ...

class HistoryResponse(_message.Message):
    __slots__ = ["estimates"]
    ESTIMATES_FIELD_NUMBER: _ClassVar[int]
    estimates: _containers.RepeatedCompositeFieldContainer[_estimate_pb2.Estimate]
    def __init__(self, estimates: _Optional[_Iterable[_Union[_estimate_pb2.Estimate, _Mapping]]] = ...) -> None: ...

class MeanTraceRequest(_message.Message):
    __slots__ = ["experiment", "experiment_id", "max_points"]
    EXPERIMENT_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_ID_FIELD_NUMBER: _ClassVar[int]
    MAX_POINTS_FIELD_NUMBER: _ClassVar[int]
    experiment: str
    experiment_id: str
    max_points: int
    def __init__(self, experiment: _Optional[str] = ..., max_points: _Optional[int] = ..., experiment_id: _Optional[str] = ...) -> None: ...

class MeanTraceResponse(_message.Message):
    __slots__ = ["run", "sweeps", "traces"]
    RUN_FIELD_NUMBER: _ClassVar[int]
    SWEEPS_FIELD_NUMBER: _ClassVar[int]
    TRACES_FIELD_NUMBER: _ClassVar[int]
    run: int
    sweeps: _containers.RepeatedCompositeFieldContainer[SweepTrace]
    traces: _containers.RepeatedCompositeFieldContainer[Trace]
    def __init__(self, run: _Optional[int] = ..., traces: _Optional[_Iterable[_Union[Trace, _Mapping]]] = ..., sweeps: _Optional[_Iterable[_Union[SweepTrace, _Mapping]]] = ...) -> None: ...

class Point(_message.Message):
    __slots__ = ["controls", "setting"]
    class ControlsEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    CONTROLS_FIELD_NUMBER: _ClassVar[int]
    SETTING_FIELD_NUMBER: _ClassVar[int]
    controls: _containers.ScalarMap[str, float]
    setting: str
    def __init__(self, setting: _Optional[str] = ..., controls: _Optional[_Mapping[str, float]] = ...) -> None: ...

class RecentScoresRequest(_message.Message):
    __slots__ = ["count", "experiment", "experiment_id"]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_ID_FIELD_NUMBER: _ClassVar[int]
    count: int
    experiment: str
    experiment_id: str
    def __init__(self, experiment: _Optional[str] = ..., count: _Optional[int] = ..., experiment_id: _Optional[str] = ...) -> None: ...

class RecentScoresResponse(_message.Message):
    __slots__ = ["parameters", "run", "scores"]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    SCORES_FIELD_NUMBER: _ClassVar[int]
    parameters: _containers.RepeatedScalarFieldContainer[str]
    run: int
    scores: _containers.RepeatedCompositeFieldContainer[TrajectoryScore]
    def __init__(self, run: _Optional[int] = ..., parameters: _Optional[_Iterable[str]] = ..., scores: _Optional[_Iterable[_Union[TrajectoryScore, _Mapping]]] = ...) -> None: ...

class SubscribeRequest(_message.Message):
    __slots__ = ["estimator", "experiment", "experiment_id", "min_interval_seconds"]
    ESTIMATOR_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_ID_FIELD_NUMBER: _ClassVar[int]
    MIN_INTERVAL_SECONDS_FIELD_NUMBER: _ClassVar[int]
    estimator: str
    experiment: str
    experiment_id: str
    min_interval_seconds: float
    def __init__(self, experiment: _Optional[str] = ..., estimator: _Optional[str] = ..., min_interval_seconds: _Optional[float] = ..., experiment_id: _Optional[str] = ...) -> None: ...

class SuggestRequest(_message.Message):
    __slots__ = ["count", "experiment", "experiment_id", "target"]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_ID_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    count: int
    experiment: str
    experiment_id: str
    target: str
    def __init__(self, experiment: _Optional[str] = ..., target: _Optional[str] = ..., count: _Optional[int] = ..., experiment_id: _Optional[str] = ...) -> None: ...

class SuggestResponse(_message.Message):
    __slots__ = ["points", "run"]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    points: _containers.RepeatedCompositeFieldContainer[Point]
    run: int
    def __init__(self, run: _Optional[int] = ..., points: _Optional[_Iterable[_Union[Point, _Mapping]]] = ...) -> None: ...

class SweepTrace(_message.Message):
    __slots__ = ["column", "controls", "fit", "mean", "setting", "shots", "standard_error"]
    COLUMN_FIELD_NUMBER: _ClassVar[int]
    CONTROLS_FIELD_NUMBER: _ClassVar[int]
    FIT_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    SETTING_FIELD_NUMBER: _ClassVar[int]
    SHOTS_FIELD_NUMBER: _ClassVar[int]
    STANDARD_ERROR_FIELD_NUMBER: _ClassVar[int]
    column: str
    controls: _containers.RepeatedCompositeFieldContainer[ControlValues]
    fit: _containers.RepeatedScalarFieldContainer[float]
    mean: _containers.RepeatedScalarFieldContainer[float]
    setting: str
    shots: _containers.RepeatedScalarFieldContainer[int]
    standard_error: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, setting: _Optional[str] = ..., column: _Optional[str] = ..., controls: _Optional[_Iterable[_Union[ControlValues, _Mapping]]] = ..., shots: _Optional[_Iterable[int]] = ..., mean: _Optional[_Iterable[float]] = ..., fit: _Optional[_Iterable[float]] = ..., standard_error: _Optional[_Iterable[float]] = ...) -> None: ...

class Trace(_message.Message):
    __slots__ = ["carrier", "column", "fit", "mean", "setting", "shots", "standard_error", "times"]
    CARRIER_FIELD_NUMBER: _ClassVar[int]
    COLUMN_FIELD_NUMBER: _ClassVar[int]
    FIT_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    SETTING_FIELD_NUMBER: _ClassVar[int]
    SHOTS_FIELD_NUMBER: _ClassVar[int]
    STANDARD_ERROR_FIELD_NUMBER: _ClassVar[int]
    TIMES_FIELD_NUMBER: _ClassVar[int]
    carrier: float
    column: str
    fit: _containers.RepeatedScalarFieldContainer[float]
    mean: _containers.RepeatedScalarFieldContainer[float]
    setting: str
    shots: int
    standard_error: _containers.RepeatedScalarFieldContainer[float]
    times: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, setting: _Optional[str] = ..., column: _Optional[str] = ..., shots: _Optional[int] = ..., times: _Optional[_Iterable[float]] = ..., mean: _Optional[_Iterable[float]] = ..., fit: _Optional[_Iterable[float]] = ..., standard_error: _Optional[_Iterable[float]] = ..., carrier: _Optional[float] = ...) -> None: ...

class TrajectoryScore(_message.Message):
    __slots__ = ["averages", "row", "score", "setting"]
    AVERAGES_FIELD_NUMBER: _ClassVar[int]
    ROW_FIELD_NUMBER: _ClassVar[int]
    SCORE_FIELD_NUMBER: _ClassVar[int]
    SETTING_FIELD_NUMBER: _ClassVar[int]
    averages: int
    row: int
    score: _containers.RepeatedScalarFieldContainer[float]
    setting: str
    def __init__(self, row: _Optional[int] = ..., setting: _Optional[str] = ..., averages: _Optional[int] = ..., score: _Optional[_Iterable[float]] = ...) -> None: ...

class WaitRequest(_message.Message):
    __slots__ = ["estimator", "experiment", "experiment_id", "half_width", "run", "timeout_seconds"]
    class HalfWidthEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: float
        def __init__(self, key: _Optional[str] = ..., value: _Optional[float] = ...) -> None: ...
    ESTIMATOR_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_ID_FIELD_NUMBER: _ClassVar[int]
    HALF_WIDTH_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    TIMEOUT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    estimator: str
    experiment: str
    experiment_id: str
    half_width: _containers.ScalarMap[str, float]
    run: int
    timeout_seconds: float
    def __init__(self, experiment: _Optional[str] = ..., estimator: _Optional[str] = ..., half_width: _Optional[_Mapping[str, float]] = ..., timeout_seconds: _Optional[float] = ..., run: _Optional[int] = ..., experiment_id: _Optional[str] = ...) -> None: ...
