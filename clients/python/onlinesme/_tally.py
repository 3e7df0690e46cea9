"""What has become of an experiment's rows, by the server's acknowledgements."""

from __future__ import annotations

import threading
import warnings
from collections import Counter

from ._errors import RejectedShotsWarning
from ._results import Delivery, Rejection
from .v1 import ingest_pb2

_KEPT_REJECTIONS = 100


class Tally:
    def __init__(self, name: str) -> None:
        self.delivery = Delivery()
        self._name = name
        self._lock = threading.Lock()
        self._unreported: Counter[str] = Counter()

    def add(self, response: ingest_pb2.IngestResponse) -> None:
        news = response.acknowledgement
        with self._lock:
            rejections = tuple(Rejection(r.first, r.count, r.code, r.reason) for r in news.rejections)
            self.delivery = Delivery(
                delivered=self.delivery.delivered + news.accepted + news.duplicates,
                rejected=self.delivery.rejected + news.rejected,
                rejections=(self.delivery.rejections + rejections)[-_KEPT_REJECTIONS:],
                forgotten=self.delivery.forgotten + response.opened.forgotten)
            for rejection in rejections:
                self._unreported[rejection.code] += rejection.count
            if unexplained := news.rejected - sum(rejection.count for rejection in rejections):
                self._unreported["more"] += unexplained

    def warn(self, stacklevel: int) -> None:
        """Tells the user of the rejections since the last time."""
        if not self._unreported:
            return
        with self._lock:
            counts, self._unreported = self._unreported, Counter()
            delivery = self.delivery
        if counts:
            reasons = {r.code: f"{r.code} (shot {r.first}: {r.reason})" for r in delivery.rejections}
            warnings.warn(
                f"{self._name}: the server rejected {sum(counts.values())} shot(s), {delivery.rejected} in all: "
                + "; ".join(f"{count} {reasons.get(code, code)}" for code, count in counts.items()),
                RejectedShotsWarning, stacklevel=stacklevel)
