"""Stream shots to an OnlineSme server, and read its live estimates.

    with onlinesme.connect("localhost:50051") as lab:
        qubit = lab.create("q0", model_text)
        qubit.send(shots)
        print(qubit.estimate())
"""

from ._errors import (
    AccessError, DeliveryError, ModelError, NotFoundError, NotPreciseError, RejectedShotsWarning, RequestError,
    SmeError, StoreRestoredWarning, UnavailableError,
)
from ._estimate import DriftAlarm, Estimate, EstimateWarning, GoodnessOfFit, Interval, Node, ParameterEstimate
from ._experiment import Experiment
from ._lab import Lab, connect
from ._results import (
    Control, Delivery, DerivedQuantity, ExperimentInfo, Parameter, Preparation, Prior, Rejection, Run, Scores, Sweep,
    Trace,
)
from ._sweeps import Point
from ._trajectory import Trajectory

__version__ = "0.1.0"

__all__ = [
    "AccessError", "Control", "Delivery", "DeliveryError", "DerivedQuantity", "DriftAlarm", "Estimate",
    "EstimateWarning", "Experiment", "ExperimentInfo", "GoodnessOfFit", "Interval", "Lab", "ModelError", "Node",
    "NotFoundError", "NotPreciseError", "Parameter", "ParameterEstimate", "Point", "Preparation", "Prior",
    "RejectedShotsWarning", "Rejection", "RequestError", "Run", "Scores", "SmeError", "StoreRestoredWarning", "Sweep",
    "Trace", "Trajectory", "UnavailableError", "connect",
]
