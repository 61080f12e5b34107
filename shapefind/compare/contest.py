"""Running every method on picture after picture, and keeping the totals."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np

import shapefind
from shapefind._canvas import to_rgb
from shapefind._checks import choice, positive
from shapefind.compare.patient import Tuning, with_range
from shapefind.compare.peers import PATIENT, PEERS
from shapefind.compare.scoring import Score, score
from shapefind.compare.settings import OURS, choose_settings
from shapefind.compare.worker import CUT_OFF, Run, Worker, timed
from shapefind.overlay import draw, sheet
from shapefind.results import Circle, Ellipse, Line

_KINDS: dict[str, Any] = {"circles": Circle, "lines": Line, "ellipses": Ellipse}
_MOST_CUT_OFFS = 3
_GIVEN_UP = "left out after repeated cut-offs"
_LONGEST_LIMIT = 1e6


@dataclass
class Totals:
    """One method's record. `seconds` has a time for each picture, or None where it gave no answer."""

    count: int = 0
    seconds: list[float | None] = field(default_factory=list)
    score: Score = field(default_factory=Score)
    troubles: Counter[str] = field(default_factory=Counter)


class Contest:
    """shapefind and its peers for one shape. Close it, to end the peers' process.

    The patient peer takes part if its settings have a range of radii, or if `all_labels`, those of
    every picture to come, give one.
    """

    def __init__(
        self,
        shape: str,
        *,
        changes: Iterable[str],
        skip: Iterable[str],
        time_limit: float,
        outer_rims: bool,
        all_labels: Iterable[np.ndarray] = (),
    ) -> None:
        self.shape, self._outer_rims = choice("shape", shape, PEERS), outer_rims
        self._time_limit = positive("time_limit", time_limit, _LONGEST_LIMIT)
        if outer_rims and shape == "lines":
            raise ValueError("outer_rims is for circles and ellipses")
        self._finder = getattr(shapefind, f"find_{shape}")
        self.settings = choose_settings(shape, self._finder, changes, skip)
        self._pooled = np.array([row for labels in all_labels for row in labels if len(row) == 3])
        if PATIENT in self.settings and with_range(self.settings[PATIENT], self._pooled) is None:
            del self.settings[PATIENT]
        self._worker, self._compiled = Worker(), set[object]()
        peers = {name: peer for name, peer in PEERS[shape].items() if name in self.settings}
        self.missing = {name: peer.need.remedy for name, peer in peers.items() if not self._worker.has(peer)}
        self.totals = {name: Totals() for name in self.settings if name not in self.missing}
        self.pictures = self.certified = 0
        self.patient_reads_labels = PATIENT in self.totals and len(self._pooled) > 0

    def tune(self, cases: Iterable[tuple[np.ndarray, np.ndarray]]) -> None:
        """Choose the patient peer's unset thresholds, by its F on these pictures and their labels."""
        tuning, peer = Tuning(self.settings[PATIENT]), PEERS[self.shape][PATIENT]

        def attempt(plain: np.ndarray, labels: np.ndarray, thresholds: dict[str, Any]) -> Score | None:
            settings = self._settings_for(PATIENT, labels) | thresholds
            run = self._worker.run(peer, plain, settings, self._time_limit, is_timed=False)
            return None if run.trouble else score(self.shape, run.found, labels, outer_rims=self._outer_rims)

        for picture, labels in cases:
            tuning.add(partial(attempt, _plain(picture), labels), len(labels))
        self.settings[PATIENT] |= tuning.best()

    def add(self, picture: np.ndarray, labels: np.ndarray | None) -> dict[str, Run]:
        """Run every method on the picture. One that gives no answer has found nothing."""
        runs = {OURS: self._run_ours(picture)}
        plain = _plain(picture)
        for name, totals in self.totals.items():
            if totals.troubles[CUT_OFF] >= _MOST_CUT_OFFS:
                runs[name] = Run(trouble=_GIVEN_UP)
            elif name != OURS:
                peer = PEERS[self.shape][name]
                runs[name] = self._worker.run(peer, plain, self._settings_for(name, labels), self._time_limit)
        for name, run in runs.items():
            totals, found = self.totals[name], np.empty(0) if run.trouble else run.found
            totals.count += len(found)
            totals.seconds.append(run.seconds)
            totals.troubles.update([run.trouble] if run.trouble else [])
            if labels is not None:
                totals.score += score(self.shape, found, labels, outer_rims=self._outer_rims)
        self.pictures += 1
        return runs

    def summary(self, name: str) -> dict[str, Any]:
        """The method's figures. Times are geometric means over the pictures that it finished."""
        totals = self.totals[name]
        times = zip(self.totals[OURS].seconds, totals.seconds, strict=True)
        pairs = [(ours, theirs) for ours, theirs in times if ours and theirs]
        errors = np.median(totals.score.errors, axis=0).tolist() if totals.score.errors else [None, None]
        return {
            "method": name,
            "count": totals.count if pairs else None,
            "ms": 1e3 * geometric_mean(theirs for _, theirs in pairs) if pairs else None,
            "ratio": geometric_mean(ours / theirs for ours, theirs in pairs) if pairs else None,
            "precision": totals.score.precision,
            "recall": totals.score.recall,
            "f": totals.score.f,
            "errors": errors,
            "settings": self.settings[name],
            "troubles": dict(totals.troubles),
        }

    def sheet(self, picture: np.ndarray, runs: dict[str, Run], labels: np.ndarray | None) -> np.ndarray:
        """The methods' overlays side by side, and that of the labels."""
        shown: dict[str, Any] = {} if labels is None else {f"labels: {len(labels)}": labels}
        for name, run in runs.items():
            if run.seconds is None:
                shown[f"{name}: {run.trouble.partition(' (')[0]}"] = []
            else:
                shown[f"{name}: {len(run.found)} in {1e3 * run.seconds:,.1f} ms"] = run.found
        return sheet({title: draw(picture, map(self._shape_of, rows)) for title, rows in shown.items()})

    def close(self) -> None:
        self._worker.close()

    def _settings_for(self, name: str, labels: np.ndarray | None) -> dict[str, Any]:
        settings = self.settings[name]
        if name != PATIENT:
            return settings
        return (
            with_range(settings, labels if labels is not None and len(labels) else self._pooled) or settings
        )

    def _shape_of(self, row: np.ndarray) -> Any:
        return (Circle if len(row) == 3 else _KINDS[self.shape])(*row)

    def _run_ours(self, picture: np.ndarray) -> Run:
        def find() -> Any:
            found = self._finder(picture, **self.settings[OURS])
            if found.interrupted:
                raise KeyboardInterrupt
            return found

        if (kind := (picture.dtype, picture.shape[2:])) not in self._compiled:
            self._compiled.add(kind)
            find()  # compiles, or loads what was compiled
        run = timed(find)
        self.certified += run.found.certified
        return run._replace(found=run.found.to_array())


def _plain(picture: np.ndarray) -> np.ndarray:
    """8-bit grey or RGB, as the peers take it."""
    is_plain = picture.dtype == np.uint8 and picture.shape[2:] in ((), (3,))
    return np.ascontiguousarray(picture) if is_plain else to_rgb(picture)
