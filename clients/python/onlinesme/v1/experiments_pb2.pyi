# flake8: noqa
# mypy: ignore-errors
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from onlinesme.v1 import estimate_pb2 as _estimate_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Control(_message.Message):
    __slots__ = ["max", "min", "name", "step", "unit", "values"]
    MAX_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    max: float
    min: float
    name: str
    step: float
    unit: str
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, name: _Optional[str] = ..., unit: _Optional[str] = ..., min: _Optional[float] = ..., max: _Optional[float] = ..., step: _Optional[float] = ..., values: _Optional[_Iterable[float]] = ...) -> None: ...

class CreateRequest(_message.Message):
    __slots__ = ["file_name", "model_text", "name"]
    FILE_NAME_FIELD_NUMBER: _ClassVar[int]
    MODEL_TEXT_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    file_name: str
    model_text: str
    name: str
    def __init__(self, name: _Optional[str] = ..., model_text: _Optional[str] = ..., file_name: _Optional[str] = ...) -> None: ...

class DeleteRequest(_message.Message):
    __slots__ = ["name"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class DeleteResponse(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class DerivedQuantity(_message.Message):
    __slots__ = ["name", "unit"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    name: str
    unit: str
    def __init__(self, name: _Optional[str] = ..., unit: _Optional[str] = ...) -> None: ...

class Experiment(_message.Message):
    __slots__ = ["abandoned", "columns", "connected_sources", "controls", "created", "derived", "dt", "duplicates", "estimate", "estimators", "failure", "id", "model_text", "name", "parameters", "readout", "rejected", "run", "run_id", "runs", "samples", "settings", "shots", "time_unit"]
    ABANDONED_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    CONNECTED_SOURCES_FIELD_NUMBER: _ClassVar[int]
    CONTROLS_FIELD_NUMBER: _ClassVar[int]
    CREATED_FIELD_NUMBER: _ClassVar[int]
    DERIVED_FIELD_NUMBER: _ClassVar[int]
    DT_FIELD_NUMBER: _ClassVar[int]
    DUPLICATES_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    ESTIMATORS_FIELD_NUMBER: _ClassVar[int]
    FAILURE_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    MODEL_TEXT_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    READOUT_FIELD_NUMBER: _ClassVar[int]
    REJECTED_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    RUN_ID_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    SETTINGS_FIELD_NUMBER: _ClassVar[int]
    SHOTS_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIT_FIELD_NUMBER: _ClassVar[int]
    abandoned: int
    columns: _containers.RepeatedScalarFieldContainer[str]
    connected_sources: int
    controls: _containers.RepeatedCompositeFieldContainer[Control]
    created: _timestamp_pb2.Timestamp
    derived: _containers.RepeatedCompositeFieldContainer[DerivedQuantity]
    dt: float
    duplicates: int
    estimate: _estimate_pb2.Estimate
    estimators: _containers.RepeatedScalarFieldContainer[str]
    failure: str
    id: str
    model_text: str
    name: str
    parameters: _containers.RepeatedCompositeFieldContainer[Parameter]
    readout: bool
    rejected: int
    run: int
    run_id: str
    runs: _containers.RepeatedCompositeFieldContainer[Run]
    samples: int
    settings: _containers.RepeatedScalarFieldContainer[str]
    shots: int
    time_unit: str
    def __init__(self, name: _Optional[str] = ..., id: _Optional[str] = ..., run: _Optional[int] = ..., model_text: _Optional[str] = ..., columns: _Optional[_Iterable[str]] = ..., samples: _Optional[int] = ..., settings: _Optional[_Iterable[str]] = ..., parameters: _Optional[_Iterable[_Union[Parameter, _Mapping]]] = ..., estimators: _Optional[_Iterable[str]] = ..., dt: _Optional[float] = ..., time_unit: _Optional[str] = ..., created: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., shots: _Optional[int] = ..., rejected: _Optional[int] = ..., duplicates: _Optional[int] = ..., abandoned: _Optional[int] = ..., connected_sources: _Optional[int] = ..., runs: _Optional[_Iterable[_Union[Run, _Mapping]]] = ..., failure: _Optional[str] = ..., run_id: _Optional[str] = ..., derived: _Optional[_Iterable[_Union[DerivedQuantity, _Mapping]]] = ..., estimate: _Optional[_Union[_estimate_pb2.Estimate, _Mapping]] = ..., controls: _Optional[_Iterable[_Union[Control, _Mapping]]] = ..., readout: bool = ...) -> None: ...

class GetExperimentRequest(_message.Message):
    __slots__ = ["experiment_id", "name"]
    EXPERIMENT_ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    experiment_id: str
    name: str
    def __init__(self, name: _Optional[str] = ..., experiment_id: _Optional[str] = ...) -> None: ...

class ListRequest(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class ListResponse(_message.Message):
    __slots__ = ["experiments", "preparing"]
    EXPERIMENTS_FIELD_NUMBER: _ClassVar[int]
    PREPARING_FIELD_NUMBER: _ClassVar[int]
    experiments: _containers.RepeatedCompositeFieldContainer[Experiment]
    preparing: _containers.RepeatedCompositeFieldContainer[Preparation]
    def __init__(self, experiments: _Optional[_Iterable[_Union[Experiment, _Mapping]]] = ..., preparing: _Optional[_Iterable[_Union[Preparation, _Mapping]]] = ...) -> None: ...

class Parameter(_message.Message):
    __slots__ = ["guess", "max", "min", "name", "nuisance", "periodic", "prior", "unit"]
    GUESS_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    NUISANCE_FIELD_NUMBER: _ClassVar[int]
    PERIODIC_FIELD_NUMBER: _ClassVar[int]
    PRIOR_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    guess: float
    max: float
    min: float
    name: str
    nuisance: bool
    periodic: bool
    prior: Prior
    unit: str
    def __init__(self, name: _Optional[str] = ..., unit: _Optional[str] = ..., min: _Optional[float] = ..., max: _Optional[float] = ..., guess: _Optional[float] = ..., periodic: bool = ..., nuisance: bool = ..., prior: _Optional[_Union[Prior, _Mapping]] = ...) -> None: ...

class Preparation(_message.Message):
    __slots__ = ["name", "obstacle", "started"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OBSTACLE_FIELD_NUMBER: _ClassVar[int]
    STARTED_FIELD_NUMBER: _ClassVar[int]
    name: str
    obstacle: str
    started: _timestamp_pb2.Timestamp
    def __init__(self, name: _Optional[str] = ..., started: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., obstacle: _Optional[str] = ...) -> None: ...

class Prior(_message.Message):
    __slots__ = ["error", "value"]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    error: float
    value: float
    def __init__(self, value: _Optional[float] = ..., error: _Optional[float] = ...) -> None: ...

class ResetRequest(_message.Message):
    __slots__ = ["experiment_id", "name", "run"]
    EXPERIMENT_ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    experiment_id: str
    name: str
    run: int
    def __init__(self, name: _Optional[str] = ..., run: _Optional[int] = ..., experiment_id: _Optional[str] = ...) -> None: ...

class Run(_message.Message):
    __slots__ = ["ended", "id", "number", "shots", "started"]
    ENDED_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    SHOTS_FIELD_NUMBER: _ClassVar[int]
    STARTED_FIELD_NUMBER: _ClassVar[int]
    ended: _timestamp_pb2.Timestamp
    id: str
    number: int
    shots: int
    started: _timestamp_pb2.Timestamp
    def __init__(self, number: _Optional[int] = ..., started: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., ended: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., shots: _Optional[int] = ..., id: _Optional[str] = ...) -> None: ...
