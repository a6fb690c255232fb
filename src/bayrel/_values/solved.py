"""Slots that a numerical solver fills, where no formula does."""

import itertools
from collections.abc import Sequence
from weakref import WeakValueDictionary

import numpy as np

from bayrel._arrays import Floats, Ints
from bayrel._values import codes
from bayrel._values.codes import ZERO
from bayrel._values.tape import Tape

_SOLVERS: "WeakValueDictionary[int, Solver]" = WeakValueDictionary()
_NUMBERS = itertools.count(2)


class Solver:
    """Gives `size` probabilities from some parameters and a time."""

    size: int
    cost: int  # roughly, in operations for one set of parameters
    is_random = False  # if so, each set of parameters gets fresh histories

    def __init__(self) -> None:
        self._number = next(_NUMBERS)
        _SOLVERS[self._number] = self

    def solve(self, parameters: Floats, times: Floats) -> Floats:
        """By set of parameters (the rows), time (rising) and output."""
        raise NotImplementedError

    def slots(self, tape: Tape, parameters: Sequence[int], time: int) -> list[int]:
        tape.solvers.add(self)
        head = ZERO
        for slot in parameters:
            head = tape.apply(codes.LIST, head, slot)
        number = tape.constant(float(self._number))
        return [tape.apply(codes.SOLVED, head, number, time, tape.constant(float(i))) for i in range(self.size)]


class Calls:
    """The SOLVED rows of a program, gathered into one call for each solver and list of parameters."""

    def __init__(self, rows: Ints, constants: Floats, solved: Ints) -> None:
        places: dict[int, int] = {}
        wanted: dict[tuple[int, int], list[tuple[int, int, int]]] = {}
        for i, (_, head, number, time, output) in enumerate(rows[solved].tolist()):
            entry = (i, places.setdefault(time, len(places)), int(constants[output]))
            wanted.setdefault((int(constants[number]), head), []).append(entry)
        self._calls: list[tuple[Solver, Ints, Ints]] = []
        for (number, head), entries in wanted.items():
            parameters = []
            while rows[head, 0] == codes.LIST:
                parameters.append(places.setdefault(int(rows[head, 2]), len(places)))
                head = rows[head, 1]
            self._calls.append((_SOLVERS[number], np.array(parameters[::-1], int), np.array(entries).T))
        self.slots = list(places)  # those that the solvers need
        self.count = len(solved)
        self.cost = sum(solver.cost * len(set(entries[1])) for solver, _, entries in self._calls)
        self.is_random = any(solver.is_random for solver, _, _ in self._calls)

    def run(self, arguments: Floats) -> Floats:
        """From the values of `slots`. A column whose parameters are no numbers gives nan."""
        found = np.full((self.count, arguments.shape[1]), np.nan)
        for solver, inputs, (rows, moments, outputs) in self._calls:
            parameters, times = arguments[inputs], arguments[moments]
            if not solver.is_random and (parameters == parameters[:, :1]).all():
                parts, parameters = [np.arange(times.shape[1])], parameters[:, :1]
            elif (times == times[:, :1]).all():
                parts = [np.arange(times.shape[1])]
            else:  # the columns that have the same times are solved together
                owners = np.unique(times, axis=1, return_inverse=True)[1].ravel()
                parts = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
            for part in parts:
                distinct, where = np.unique(times[:, part], return_inverse=True)
                sets = parameters.T if parameters.shape[1] == 1 else parameters[:, part].T
                solution = np.full((len(sets), len(distinct), solver.size), np.nan)
                sound = np.isfinite(sets).all(axis=1)
                if sound.any():
                    solution[sound] = solver.solve(np.ascontiguousarray(sets[sound]), distinct)
                where = where.reshape(len(times), len(part))
                found[np.ix_(rows, part)] = solution[np.arange(len(sets)), where, outputs[:, None]]
        return found
