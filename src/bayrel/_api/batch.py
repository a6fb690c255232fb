"""One verb on many models."""

import inspect
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from bayrel._api import BATCH_VERBS
from bayrel._api.life import life
from bayrel._api.model import Model, load
from bayrel._api.options import Options
from bayrel._budget import Budget, Progress
from bayrel._errors import BayrelError, InputError, LimitError, listed
from bayrel._files import PathLike
from bayrel._inference.arguments import seed_of
from bayrel._results.base import weakest
from bayrel._results.batch import Batch, Outcome


def batch(
    verb: str,
    paths: Iterable[PathLike],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **arguments: Any,
) -> Batch:
    """Ask one question of many models. Each has a budget of its own, and one that fails does not stop the others.

    Args:
        verb: The name of a method of `Model`, such as "analyze".
        paths: The models.
        executor: Where the models are answered, each as one job.
        progress: A function that is told how many are done.
        **arguments: Those of the method.
    """
    if verb not in BATCH_VERBS:
        raise InputError(f'a batch runs {listed(BATCH_VERBS)}, not "{verb}"')
    keys = set(inspect.signature(life if verb == "life" else getattr(Model, verb)).parameters)
    keys -= {"data", "output"} if verb == "life" else set()  # its paths are the tables
    for key in arguments.keys() - keys - Options.__annotations__.keys():
        raise InputError(f'{verb} takes no "{key}"')
    if verb == "optimize" and not arguments.get("vary"):
        raise InputError("optimize needs a value to vary")
    arguments["seed"] = seed_of(arguments.get("seed"))
    files, outcomes = [os.fspath(path) for path in paths], []
    budget = Budget(1e9, None, progress, executor)
    jobs = ((verb, file, os.getcwd(), arguments) for file in files)
    for outcome in budget.spread(_answered, jobs, "waiting for the workers"):
        outcomes.append(outcome)
        budget.report(f"{len(outcomes):,} of {len(files):,} models")
    method = weakest(each.result for each in outcomes if each.result)
    return Batch(
        method=method,
        seed=None if method == "exact" else arguments["seed"],
        warnings=tuple(
            f"{each.file}: {warning}" for each in outcomes for warning in (each.result.warnings if each.result else ())
        ),
        models=tuple(outcomes),
    )


def _answered(verb: str, file: str, folder: str, arguments: dict[str, Any]) -> Outcome:
    def found(path: Any) -> Any:
        return Path(folder, path) if isinstance(path, str | os.PathLike) and folder != os.getcwd() else path

    data = arguments.get("data")
    try:
        located = {"data": [*map(found, data)] if isinstance(data, list) else found(data)}
        with Budget(arguments.get("max_seconds"), arguments.get("max_memory")).counting():
            if verb == "life":
                return Outcome(file, life(found(file), **arguments), None, 0)
            return Outcome(file, getattr(load(found(file)), verb)(**arguments | located), None, 0)
    except BayrelError as error:
        return Outcome(file, None, str(error), 3 if isinstance(error, LimitError) else 2)
