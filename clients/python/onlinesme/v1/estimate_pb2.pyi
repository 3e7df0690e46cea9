# flake8: noqa
# mypy: ignore-errors
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class DriftAlarm(_message.Message):
    __slots__ = ["changed_at", "detected_at", "parameters"]
    CHANGED_AT_FIELD_NUMBER: _ClassVar[int]
    DETECTED_AT_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    changed_at: int
    detected_at: int
    parameters: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, detected_at: _Optional[int] = ..., changed_at: _Optional[int] = ..., parameters: _Optional[_Iterable[str]] = ...) -> None: ...

class Estimate(_message.Message):
    __slots__ = ["abandoned", "confidence", "covariance", "covariance_source", "derived", "drift_alarms", "duplicates", "estimator", "experiment", "fit", "nodes", "parameters", "rejected", "reviewed", "run", "run_id", "run_shots", "shots", "time", "usable", "v_hat", "warnings", "wild_shots"]
    ABANDONED_FIELD_NUMBER: _ClassVar[int]
    CONFIDENCE_FIELD_NUMBER: _ClassVar[int]
    COVARIANCE_FIELD_NUMBER: _ClassVar[int]
    COVARIANCE_SOURCE_FIELD_NUMBER: _ClassVar[int]
    DERIVED_FIELD_NUMBER: _ClassVar[int]
    DRIFT_ALARMS_FIELD_NUMBER: _ClassVar[int]
    DUPLICATES_FIELD_NUMBER: _ClassVar[int]
    ESTIMATOR_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_FIELD_NUMBER: _ClassVar[int]
    FIT_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    REJECTED_FIELD_NUMBER: _ClassVar[int]
    REVIEWED_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    RUN_ID_FIELD_NUMBER: _ClassVar[int]
    RUN_SHOTS_FIELD_NUMBER: _ClassVar[int]
    SHOTS_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    USABLE_FIELD_NUMBER: _ClassVar[int]
    V_HAT_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    WILD_SHOTS_FIELD_NUMBER: _ClassVar[int]
    abandoned: int
    confidence: float
    covariance: _containers.RepeatedCompositeFieldContainer[MatrixRow]
    covariance_source: str
    derived: _containers.RepeatedCompositeFieldContainer[ParameterEstimate]
    drift_alarms: _containers.RepeatedCompositeFieldContainer[DriftAlarm]
    duplicates: int
    estimator: str
    experiment: str
    fit: GoodnessOfFit
    nodes: _containers.RepeatedCompositeFieldContainer[Node]
    parameters: _containers.RepeatedCompositeFieldContainer[ParameterEstimate]
    rejected: int
    reviewed: bool
    run: int
    run_id: str
    run_shots: int
    shots: int
    time: _timestamp_pb2.Timestamp
    usable: bool
    v_hat: _containers.RepeatedCompositeFieldContainer[MatrixRow]
    warnings: _containers.RepeatedCompositeFieldContainer[Warning]
    wild_shots: int
    def __init__(self, estimator: _Optional[str] = ..., shots: _Optional[int] = ..., usable: bool = ..., warnings: _Optional[_Iterable[_Union[Warning, _Mapping]]] = ..., parameters: _Optional[_Iterable[_Union[ParameterEstimate, _Mapping]]] = ..., v_hat: _Optional[_Iterable[_Union[MatrixRow, _Mapping]]] = ..., covariance: _Optional[_Iterable[_Union[MatrixRow, _Mapping]]] = ..., covariance_source: _Optional[str] = ..., fit: _Optional[_Union[GoodnessOfFit, _Mapping]] = ..., confidence: _Optional[float] = ..., drift_alarms: _Optional[_Iterable[_Union[DriftAlarm, _Mapping]]] = ..., derived: _Optional[_Iterable[_Union[ParameterEstimate, _Mapping]]] = ..., wild_shots: _Optional[int] = ..., experiment: _Optional[str] = ..., run: _Optional[int] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., rejected: _Optional[int] = ..., duplicates: _Optional[int] = ..., abandoned: _Optional[int] = ..., reviewed: bool = ..., run_shots: _Optional[int] = ..., nodes: _Optional[_Iterable[_Union[Node, _Mapping]]] = ..., run_id: _Optional[str] = ...) -> None: ...

class GoodnessOfFit(_message.Message):
    __slots__ = ["chi2", "dof", "misfit", "p_value"]
    CHI2_FIELD_NUMBER: _ClassVar[int]
    DOF_FIELD_NUMBER: _ClassVar[int]
    MISFIT_FIELD_NUMBER: _ClassVar[int]
    P_VALUE_FIELD_NUMBER: _ClassVar[int]
    chi2: float
    dof: float
    misfit: float
    p_value: float
    def __init__(self, chi2: _Optional[float] = ..., dof: _Optional[float] = ..., p_value: _Optional[float] = ..., misfit: _Optional[float] = ...) -> None: ...

class Interval(_message.Message):
    __slots__ = ["lower", "upper"]
    LOWER_FIELD_NUMBER: _ClassVar[int]
    UPPER_FIELD_NUMBER: _ClassVar[int]
    lower: float
    upper: float
    def __init__(self, lower: _Optional[float] = ..., upper: _Optional[float] = ...) -> None: ...

class MatrixRow(_message.Message):
    __slots__ = ["values"]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class Node(_message.Message):
    __slots__ = ["age_seconds", "name", "shots"]
    AGE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SHOTS_FIELD_NUMBER: _ClassVar[int]
    age_seconds: float
    name: str
    shots: int
    def __init__(self, name: _Optional[str] = ..., shots: _Optional[int] = ..., age_seconds: _Optional[float] = ...) -> None: ...

class ParameterEstimate(_message.Message):
    __slots__ = ["anytime_interval", "interval", "name", "nuisance", "rate", "rate_error", "standard_error", "unit", "value"]
    ANYTIME_INTERVAL_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    NUISANCE_FIELD_NUMBER: _ClassVar[int]
    RATE_ERROR_FIELD_NUMBER: _ClassVar[int]
    RATE_FIELD_NUMBER: _ClassVar[int]
    STANDARD_ERROR_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    anytime_interval: Interval
    interval: Interval
    name: str
    nuisance: bool
    rate: float
    rate_error: float
    standard_error: float
    unit: str
    value: float
    def __init__(self, name: _Optional[str] = ..., value: _Optional[float] = ..., standard_error: _Optional[float] = ..., interval: _Optional[_Union[Interval, _Mapping]] = ..., anytime_interval: _Optional[_Union[Interval, _Mapping]] = ..., unit: _Optional[str] = ..., nuisance: bool = ..., rate: _Optional[float] = ..., rate_error: _Optional[float] = ...) -> None: ...

class Warning(_message.Message):
    __slots__ = ["blocking", "code", "message"]
    BLOCKING_FIELD_NUMBER: _ClassVar[int]
    CODE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    blocking: bool
    code: str
    message: str
    def __init__(self, code: _Optional[str] = ..., message: _Optional[str] = ..., blocking: bool = ...) -> None: ...
