# flake8: noqa
# mypy: ignore-errors
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

AXIS_COLUMN: Axis
AXIS_SHOT: Axis
AXIS_TIME: Axis
AXIS_UNSPECIFIED: Axis
DESCRIPTOR: _descriptor.FileDescriptor
SAMPLE_TYPE_FLOAT32: SampleType
SAMPLE_TYPE_FLOAT64: SampleType
SAMPLE_TYPE_INT16: SampleType
SAMPLE_TYPE_INT32: SampleType
SAMPLE_TYPE_UINT16: SampleType

class Acknowledgement(_message.Message):
    __slots__ = ["accepted", "duplicates", "flushed", "receipt", "rejected", "rejections", "run", "run_id", "settled"]
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    DUPLICATES_FIELD_NUMBER: _ClassVar[int]
    FLUSHED_FIELD_NUMBER: _ClassVar[int]
    RECEIPT_FIELD_NUMBER: _ClassVar[int]
    REJECTED_FIELD_NUMBER: _ClassVar[int]
    REJECTIONS_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    RUN_ID_FIELD_NUMBER: _ClassVar[int]
    SETTLED_FIELD_NUMBER: _ClassVar[int]
    accepted: int
    duplicates: int
    flushed: int
    receipt: str
    rejected: int
    rejections: _containers.RepeatedCompositeFieldContainer[Rejection]
    run: int
    run_id: str
    settled: _containers.RepeatedCompositeFieldContainer[ShotRange]
    def __init__(self, settled: _Optional[_Iterable[_Union[ShotRange, _Mapping]]] = ..., accepted: _Optional[int] = ..., duplicates: _Optional[int] = ..., rejected: _Optional[int] = ..., rejections: _Optional[_Iterable[_Union[Rejection, _Mapping]]] = ..., run: _Optional[int] = ..., flushed: _Optional[int] = ..., run_id: _Optional[str] = ..., receipt: _Optional[str] = ...) -> None: ...

class Batch(_message.Message):
    __slots__ = ["averages", "averages_unknown", "axes", "controls", "count", "data", "first", "run", "sample_type", "setting"]
    AVERAGES_FIELD_NUMBER: _ClassVar[int]
    AVERAGES_UNKNOWN_FIELD_NUMBER: _ClassVar[int]
    AXES_FIELD_NUMBER: _ClassVar[int]
    CONTROLS_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    FIRST_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_TYPE_FIELD_NUMBER: _ClassVar[int]
    SETTING_FIELD_NUMBER: _ClassVar[int]
    averages: int
    averages_unknown: bool
    axes: _containers.RepeatedScalarFieldContainer[Axis]
    controls: _containers.RepeatedScalarFieldContainer[str]
    count: int
    data: bytes
    first: int
    run: int
    sample_type: SampleType
    setting: str
    def __init__(self, first: _Optional[int] = ..., count: _Optional[int] = ..., run: _Optional[int] = ..., setting: _Optional[str] = ..., averages: _Optional[int] = ..., sample_type: _Optional[_Union[SampleType, str]] = ..., axes: _Optional[_Iterable[_Union[Axis, str]]] = ..., data: _Optional[bytes] = ..., controls: _Optional[_Iterable[str]] = ..., averages_unknown: bool = ...) -> None: ...

class Flush(_message.Message):
    __slots__ = ["token"]
    TOKEN_FIELD_NUMBER: _ClassVar[int]
    token: int
    def __init__(self, token: _Optional[int] = ...) -> None: ...

class Fragment(_message.Message):
    __slots__ = ["averages", "axes", "data", "number", "offset", "run", "sample_type", "setting"]
    AVERAGES_FIELD_NUMBER: _ClassVar[int]
    AXES_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_TYPE_FIELD_NUMBER: _ClassVar[int]
    SETTING_FIELD_NUMBER: _ClassVar[int]
    averages: int
    axes: _containers.RepeatedScalarFieldContainer[Axis]
    data: bytes
    number: int
    offset: int
    run: int
    sample_type: SampleType
    setting: str
    def __init__(self, number: _Optional[int] = ..., offset: _Optional[int] = ..., run: _Optional[int] = ..., setting: _Optional[str] = ..., averages: _Optional[int] = ..., sample_type: _Optional[_Union[SampleType, str]] = ..., axes: _Optional[_Iterable[_Union[Axis, str]]] = ..., data: _Optional[bytes] = ...) -> None: ...

class IngestRequest(_message.Message):
    __slots__ = ["batch", "flush", "fragment", "open", "retire"]
    BATCH_FIELD_NUMBER: _ClassVar[int]
    FLUSH_FIELD_NUMBER: _ClassVar[int]
    FRAGMENT_FIELD_NUMBER: _ClassVar[int]
    OPEN_FIELD_NUMBER: _ClassVar[int]
    RETIRE_FIELD_NUMBER: _ClassVar[int]
    batch: Batch
    flush: Flush
    fragment: Fragment
    open: Open
    retire: Retire
    def __init__(self, open: _Optional[_Union[Open, _Mapping]] = ..., batch: _Optional[_Union[Batch, _Mapping]] = ..., fragment: _Optional[_Union[Fragment, _Mapping]] = ..., flush: _Optional[_Union[Flush, _Mapping]] = ..., retire: _Optional[_Union[Retire, _Mapping]] = ...) -> None: ...

class IngestResponse(_message.Message):
    __slots__ = ["acknowledgement", "opened"]
    ACKNOWLEDGEMENT_FIELD_NUMBER: _ClassVar[int]
    OPENED_FIELD_NUMBER: _ClassVar[int]
    acknowledgement: Acknowledgement
    opened: Opened
    def __init__(self, opened: _Optional[_Union[Opened, _Mapping]] = ..., acknowledgement: _Optional[_Union[Acknowledgement, _Mapping]] = ...) -> None: ...

class Open(_message.Message):
    __slots__ = ["experiment", "experiment_id", "known_run", "known_run_id", "receipt", "source", "store_id"]
    EXPERIMENT_FIELD_NUMBER: _ClassVar[int]
    EXPERIMENT_ID_FIELD_NUMBER: _ClassVar[int]
    KNOWN_RUN_FIELD_NUMBER: _ClassVar[int]
    KNOWN_RUN_ID_FIELD_NUMBER: _ClassVar[int]
    RECEIPT_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    STORE_ID_FIELD_NUMBER: _ClassVar[int]
    experiment: str
    experiment_id: str
    known_run: int
    known_run_id: str
    receipt: str
    source: str
    store_id: str
    def __init__(self, experiment: _Optional[str] = ..., source: _Optional[str] = ..., store_id: _Optional[str] = ..., experiment_id: _Optional[str] = ..., known_run: _Optional[int] = ..., known_run_id: _Optional[str] = ..., receipt: _Optional[str] = ...) -> None: ...

class Opened(_message.Message):
    __slots__ = ["experiment_id", "forgotten", "receipt", "run", "run_id", "store_id", "went_back"]
    EXPERIMENT_ID_FIELD_NUMBER: _ClassVar[int]
    FORGOTTEN_FIELD_NUMBER: _ClassVar[int]
    RECEIPT_FIELD_NUMBER: _ClassVar[int]
    RUN_FIELD_NUMBER: _ClassVar[int]
    RUN_ID_FIELD_NUMBER: _ClassVar[int]
    STORE_ID_FIELD_NUMBER: _ClassVar[int]
    WENT_BACK_FIELD_NUMBER: _ClassVar[int]
    experiment_id: str
    forgotten: int
    receipt: str
    run: int
    run_id: str
    store_id: str
    went_back: str
    def __init__(self, store_id: _Optional[str] = ..., experiment_id: _Optional[str] = ..., run: _Optional[int] = ..., run_id: _Optional[str] = ..., receipt: _Optional[str] = ..., went_back: _Optional[str] = ..., forgotten: _Optional[int] = ...) -> None: ...

class Rejection(_message.Message):
    __slots__ = ["code", "count", "first", "reason"]
    CODE_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    FIRST_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    code: str
    count: int
    first: int
    reason: str
    def __init__(self, first: _Optional[int] = ..., count: _Optional[int] = ..., code: _Optional[str] = ..., reason: _Optional[str] = ...) -> None: ...

class Retire(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class ShotRange(_message.Message):
    __slots__ = ["count", "first"]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    FIRST_FIELD_NUMBER: _ClassVar[int]
    count: int
    first: int
    def __init__(self, first: _Optional[int] = ..., count: _Optional[int] = ...) -> None: ...

class SampleType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Axis(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
