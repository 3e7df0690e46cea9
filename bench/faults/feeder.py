"""The Python client of the fault run: feeder.py ADDRESS

It watches every experiment, and sends batches and trajectories to each in turn, whether or not the server is there.
For each line "check" it prints "back" once every stream has been acknowledged, every watch has given an estimate and
its calls have returned; a moment later it resets an experiment. At any other line it prints its account, and ends.
"""
import json
import os
import random
import sys
import threading
import time
import traceback
import warnings
from typing import Any, Callable

import numpy as np
import onlinesme

import shots

CLIENT = 0
NEVER_RESET = 2


class Feeder:
    def __init__(self, experiment: onlinesme.Experiment) -> None:
        self.experiment = experiment
        self.estimated = threading.Event()
        self._lock = threading.Lock()
        self._random = random.Random(1)
        self._sent = 0
        self._rejections: set[onlinesme.Rejection] = set()

    def send(self) -> None:
        with self._lock:
            count = self._random.randrange(5)
            rows = shots.make(CLIENT, np.arange(self._sent, self._sent + max(1, count)))
            self._sent += len(rows)
            if count > 0:
                self.experiment.send(rows, axes="shot,time")
                return
            trajectory = self.experiment.trajectory()
            for half in np.split(rows[0], 2):
                trajectory.send(half)

    def flush(self) -> None:
        self._rejections.update(self.experiment.flush().rejections)

    def watch(self) -> None:
        for _ in self.experiment.watch(min_interval=0.2):
            self.estimated.set()

    def reset(self, after: float) -> None:
        time.sleep(after)
        try:
            self.experiment.reset()
        except onlinesme.SmeError as error:
            if error.code != "run_changed":
                raise

    def finish(self) -> dict[str, Any]:
        self.flush()
        delivery = self.experiment.delivery
        return {
            "name": self.experiment.name, "sent": self._sent, "delivered": delivery.delivered,
            "rejected": delivery.rejected, "rejections": [(r.first, r.count, r.code) for r in self._rejections]}


def feed(feeders: list[Feeder], stop: threading.Event) -> None:
    while not stop.is_set():
        for feeder in feeders:
            feeder.send()
            stop.wait(0.02)


def start(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def fail(failure: Any) -> None:
    traceback.print_exception(failure.exc_type, failure.exc_value, failure.exc_traceback)
    os._exit(1)


def main() -> None:
    threading.excepthook = fail
    warnings.simplefilter("ignore", onlinesme.RejectedShotsWarning)
    warnings.simplefilter("error", onlinesme.StoreRestoredWarning)
    chance, stop = random.Random(3), threading.Event()
    with onlinesme.connect(sys.argv[1], timeout=60, reconnect_timeout=300) as lab:
        feeders = [Feeder(lab.experiment(listed.name)) for listed in lab.list()]
        for feeder in feeders:
            start(feeder.watch)
        feeding = start(feed, feeders, stop)
        reset = start(lambda: None)
        while sys.stdin.readline() == "check\n":
            for feeder in feeders:
                feeder.estimated.clear()
                feeder.send()
            lab.list()
            for feeder in feeders:
                feeder.flush()
                feeder.estimated.wait()
            reset.join()
            print("back", flush=True)
            reset = start(chance.choice(feeders[NEVER_RESET:]).reset, 0.3 * chance.random())

        stop.set()
        feeding.join()
        reset.join()
        print(json.dumps([feeder.finish() for feeder in feeders]), flush=True)


if __name__ == "__main__":
    main()
