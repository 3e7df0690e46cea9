"""Holds three accounts of one experiment against each other: the clients', the server's and the archive's."""
import json
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import onlinesme
from numpy.typing import NDArray

import shots


class Audit:
    def __init__(self) -> None:
        self.totals: Counter[str] = Counter()
        self.faults: list[str] = []
        self._name = ""

    def check(self, experiment: onlinesme.Experiment, accounts: list[dict[str, Any]], archive: Path) -> None:
        """`accounts` has one for each client."""
        info = experiment.info()
        self._name = info.name
        self.totals["resets"] += info.run - 1
        self._expect(len(info.runs) == info.run, "runs were skipped or dropped")
        counted, delivered = sum(run.shots for run in info.runs), sum(account["delivered"] for account in accounts)
        self.totals["counted"] += counted
        self._expect(counted == delivered, f"the server counts {counted} shots, and its clients {delivered}")

        folder = archive / f"{info.name}-{info.id[:8]}"
        by_run = [self._read_run(folder / f"run-{run.number:04}", run) for run in info.runs]
        rows = np.concatenate(by_run)
        runs = np.repeat([run.number for run in info.runs], [len(part) for part in by_run])
        self.totals["archived"] += len(rows)
        clients, numbers = shots.identify(rows)
        for client, account in enumerate(accounts):
            own = clients == client
            self._expect(np.array_equal(rows[own], shots.make(client, numbers[own])), "archived samples have changed")
            self._check_numbers(account, numbers[own], runs[own], complete=len(rows) == counted)

        # A count would not show one shot lost and another repeated. This covers all of a run that was never reset.
        if 0 < info.shots == len(by_run[-1]):
            error = np.abs(experiment.mean_trace()[0].mean - by_run[-1].mean(0)).max()
            self._expect(error < 1e-10, f"the mean record is {error:.2g} from that of the archived shots")

    def _read_run(self, folder: Path, run: onlinesme.Run) -> NDArray[np.float64]:
        parts = [np.load(part)[:, 0] for part in sorted(folder.glob("*.npy"))]
        rows: NDArray[np.float64] = np.concatenate([shots.RECORDS[:0], *parts])
        note = folder / "gaps.json"
        gap = json.loads(note.read_text())["missing"] if note.exists() else 0
        self.totals["in recorded gaps"] += gap
        self._expect(
            len(rows) + gap == run.shots,
            f"run {run.number} counts {run.shots} shots, but has {len(rows)} archived and a recorded gap of {gap}")
        return rows

    def _check_numbers(
        self, account: dict[str, Any], archived: NDArray[np.int64], runs: NDArray[np.int64], complete: bool
    ) -> None:
        sent = account["sent"]
        fates = np.bincount(archived, minlength=sent)
        for first, count, code in account["rejections"]:
            fates[first:first + count] += 1
            self.totals[f"rejected as {code}"] += count
            is_bad = shots.is_bad(np.arange(first, first + count)).all()
            self._expect(code == "earlier_run" or (code == "bad_values" and is_bad), f"shot {first} was {code}")
        self.totals["sent"] += sent
        self._expect(account["delivered"] + account["rejected"] == sent, "a client has shots that are not settled")
        self._expect(fates.sum() - len(archived) == account["rejected"], "a rejection was not reported")
        self._expect(len(fates) == sent and fates.max() == 1, "a shot has two fates, or was never sent")
        self._expect(not complete or fates.min() == 1, "a shot is neither archived nor reported as rejected")
        self._expect((np.diff(runs[np.argsort(archived)]) >= 0).all(), "a shot is in a later run than its successor")

    def _expect(self, holds: object, fault: str) -> None:
        if not holds:
            self.faults.append(f"{self._name}: {fault}")
