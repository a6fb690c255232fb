"""Take one model through its checks."""

import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

from agreement.checks import CHECKS
from agreement.trial import Tally, Trial
from bayrel._inference.availability import population


def in_turn(index, count):
    """Every model is analysed; so many of the other checks take turns."""
    others = [name for name in CHECKS if name != "analyze"]
    return ["analyze", *(others[(count * index + k) % len(others)] for k in range(min(count, len(others))))]


def run(case, checks=tuple(CHECKS), histories=3000) -> Tally:
    fewer_histories = mock.patch.object(population, "_HISTORIES_EFFORT", 3000.0 * histories)  # errors grow to match
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), fewer_histories:
        warnings.simplefilter("ignore", UserWarning)  # those of `plot`
        warnings.simplefilter("error", RuntimeWarning)
        trial, model = Trial(case, Path(folder), histories), None
        trial.tally.counts["models"] += 1
        with trial.cell("load"):
            model = trial.model
        for name in checks if model else ():
            trial.check, started = name, time.process_time()
            trial.rng.seed(f"{case}{name}")  # so that a check asks the same when it runs alone
            trial.tally.counts["checks"] += 1
            with trial.cell(name):
                CHECKS[name].run(trial)
            trial.tally.seconds[name] += time.process_time() - started
        return trial.tally
