"""The one place that knows the sampling library: walnutpie's NUTS with steps that adapt within an orbit."""

import contextlib
import ctypes
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from bayrel._arrays import Floats
from bayrel._bayes.frames import Frame
from bayrel._bayes.target import LogTerms, Target
from bayrel._budget import Budget
from bayrel._native.density import Density

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_size_t, _DOUBLES, _DOUBLES, _DOUBLES, ctypes.c_void_p)
_ONE_AT_A_TIME = threading.Lock()  # the library swaps the handler of Ctrl-C, and two at once lose the original


def run_chains(
    target: Target,
    frame: Frame,
    starts: Floats,
    warmup: int,
    draws: int,
    random: np.random.Generator,
    budget: Budget,
    doing: str,
) -> Floats:
    """One chain from each start. Returns the points by chain, draw and coordinate."""
    if target.stages and len(starts) > 1:  # threads that call Python only get in each other's way
        return np.concatenate(
            [run_chains(target, frame, start[None], warmup, draws, random, budget, doing) for start in starts]
        )
    inits, seed = frame.inward(starts), int(random.integers(2**31))
    if not target.stages:
        # One job for all, since the library cannot run one chain of several with the random numbers that it has there.
        (points,) = budget.spread(
            _compiled, [(target.log_terms, frame, inits, seed, warmup, draws, budget.alone(), doing)], doing
        )
        return frame.outward(points)
    block = Density(target.log_terms, frame)
    failures: list[Exception] = []

    def with_solvers(point: Floats) -> tuple[float, Floats]:
        try:
            if not block.is_stopped():
                return frame.density(point, target.log_density)
        except Exception as error:  # the library cannot carry it out of its threads
            failures.append(error)
            block.stop()
        return -0.5 * float(point @ point), -point

    points = _walnuts(block, with_solvers, inits, seed, warmup, draws, budget, doing)
    for error in failures:
        raise error
    return frame.outward(points)


def _compiled(
    terms: LogTerms, frame: Frame, inits: Floats, seed: int, warmup: int, draws: int, budget: Budget, doing: str
) -> Floats:
    return _walnuts(Density(terms, frame), None, inits, seed, warmup, draws, budget, doing)


@contextlib.contextmanager
def _turn(budget: Budget, doing: str) -> Iterator[None]:
    while not _ONE_AT_A_TIME.acquire(timeout=0.1):
        budget.tick(doing)
    try:
        yield
    finally:
        _ONE_AT_A_TIME.release()


def _walnuts(
    block: Density, density: Any, inits: Floats, seed: int, warmup: int, draws: int, budget: Budget, doing: str
) -> Floats:
    import walnutpie

    settings: dict[str, Any] = {
        "inits": np.ascontiguousarray(inits),
        "init_inv_metric": np.ones(inits.shape[1]),
        "num_chains": len(inits),
        "seed": seed,
        # Equal least and most iterations, or the threads' timing would decide the result.
        **dict.fromkeys(("min_warmup_iter", "max_warmup_iter"), warmup),
        **dict.fromkeys(("min_sampling_iter", "max_sampling_iter"), draws),
        "max_trajectory_doublings": 7,
        "max_hamiltonian_error": 2.0,
    }
    function, argument = block.callback()
    density = density or (_CALLBACK(function), argument)
    with _turn(budget, doing), ThreadPoolExecutor(1) as pool:
        running = pool.submit(walnutpie.walnuts_pyfunc, density, **settings)
        try:
            while wait([running], 0.1).not_done:
                budget.tick(doing)
        finally:
            block.stop()
    return np.array(running.result())
