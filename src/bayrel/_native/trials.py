# bayrel: vectorised
"""Trials of coins and and-gates, a bit each, drawn from diagrams that cover the rare events.

A proposal draws the coins given that its diagram accepts, and keeps the trials in which its target holds. Trials of
all proposals are weighed by the balance heuristic (Veach and Guibas, SIGGRAPH 1995): a trial counts for one over the
sum of the densities of the targets that hold in it, a density being the trials of a block over the diagram's chance.
So no weight is larger than a known one, however loose the diagrams are.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.bayrel._native.arrays import (
    DoublesOut,
    DoubleTable,
    DoubleTableOut,
    Int32s,
    Int32sOut,
    Int32Table,
)
from cython.cimports.bayrel._native.trials import (
    TRIALS,
    WORDS,
    Agenda,
    Branch,
    Gate,
    Lanes,
    Lever,
    Proposal,
    earliest,
    ones,
    schedule,
    uniform,
)
from cython.cimports.libc.math import log, log1p
from cython.cimports.libc.stdint import int32_t, uint64_t

BLOCK = TRIALS
_LEAST = cython.declare(cython.double, 1e-290)  # a chance whose density is still a number


def readers_of(gates: Any, coins: int) -> Any:
    """The gates that read each index, end to end, after where those of each index start."""
    read = gates.ravel() >> 1
    starts = np.cumsum(np.bincount(read + 1, minlength=2 + coins + len(gates)))
    readers = np.append(np.argsort(read, kind="stable") // 2 + 1 + coins, 0)  # never empty, so that it has an address
    return starts.astype(np.int32), readers.astype(np.int32)


@cython.final
@cython.cclass
class Sampler:
    """References are those of a `Logic`. The first `outcomes` of the `watched` ones are also found with each lever in
    each state. A row of `tallied` is two references that must both hold."""

    _arrays: list
    _gates: cython.pointer[Gate]
    _first: int32_t  # the index of the first gate
    _size: int32_t
    _branches: Int32Table
    _proposals: Int32Table
    _watched: Int32s
    _tallied: Int32Table
    _levers: Int32Table
    _outcomes: int32_t
    _reader_starts: Int32s
    _readers: Int32s
    _bits: cython.pointer[Lanes]
    _kept: cython.pointer[Lanes]  # the trials in which the proposal's target holds
    _groups: cython.pointer[Lanes]  # of kept trials that have one weight
    _plain: cython.pointer[Lanes]  # the watched references
    _held: cython.pointer[Lanes]  # likewise, for each state of a lever
    _before: cython.pointer[Lanes]  # what holding a lever has overwritten
    _touched: Int32sOut
    _due: cython.pointer[uint64_t]
    _chances: DoublesOut  # of each branch, that it accepts
    _lows: DoublesOut  # and the share of that which is by its low side
    _densities: DoublesOut  # by watched reference
    _weights: DoublesOut  # by trial
    _group_weights: DoublesOut
    _state: uint64_t

    def __init__(
        self,
        gates: Any,
        coins: int32_t,
        branches: Int32Table,
        proposals: Int32Table,
        watched: Int32s,
        tallied: Int32Table,
        levers: Any,
        outcomes: int32_t,
    ) -> None:
        padded = np.concatenate([gates, np.zeros((1, 2), np.int32)])
        view: Int32Table = padded
        self._arrays, self._gates = [padded], cython.cast(cython.pointer[Gate], cython.address(view[0, 0]))
        self._first, self._size = 1 + coins, 1 + coins + len(gates)
        self._branches, self._proposals, self._watched, self._tallied = branches, proposals, watched, tallied
        self._levers, self._outcomes = levers, outcomes
        self._reader_starts, self._readers = readers_of(gates, coins)
        self._bits, self._before = self._lanes(self._size), self._lanes(self._size if len(levers) else 1)
        self._kept, self._groups, self._plain = self._lanes(1), self._lanes(TRIALS), self._lanes(watched.shape[0])
        self._held = self._lanes(watched.shape[0] * (1 + levers[:, 1].max(initial=0)))
        self._touched = np.zeros(self._size, np.int32)
        self._due = cython.cast(cython.pointer[uint64_t], self._lanes(1 + self._size // TRIALS))
        self._chances, self._lows = np.zeros(branches.shape[0]), np.zeros(branches.shape[0])
        self._weights, self._group_weights = np.zeros(TRIALS), np.zeros(TRIALS)

    @cython.cfunc
    def _lanes(self, count: cython.Py_ssize_t) -> cython.pointer[Lanes]:
        self._arrays.append(np.zeros(WORDS * count))
        view: DoublesOut = self._arrays[len(self._arrays) - 1]
        return cython.cast(cython.pointer[Lanes], cython.address(view[0]))

    def chances(self, coins: DoubleTable) -> Any:
        """That each proposal's diagram accepts."""
        proposals = cython.cast(cython.pointer[Proposal], cython.address(self._proposals[0, 0]))
        found = np.empty(self._proposals.shape[0])
        view: DoublesOut = found
        with cython.nogil:
            for i in range(self._proposals.shape[0]):
                view[i] = self._accepting(proposals[i], coins)
        return found

    def run(
        self, coins: DoubleTable, seed: uint64_t, densities: DoublesOut, tallies: DoublesOut, shifts: DoubleTableOut
    ) -> None:
        """A block from each proposal. It adds to zeros: each target's density, the chance of each tallied row, and
        for each state of each lever what holding it there adds to the chance of each outcome."""
        self._state, self._densities = seed, densities
        proposals = cython.cast(cython.pointer[Proposal], cython.address(self._proposals[0, 0]))
        with cython.nogil:
            for i in range(self._proposals.shape[0]):
                chance = self._accepting(proposals[i], coins)
                densities[proposals[i].target] = TRIALS / chance if chance > _LEAST else 0.0
            for i in range(self._proposals.shape[0]):
                if not densities[proposals[i].target]:
                    continue
                self._toss(coins)
                self._walk(proposals[i])
                for index in range(self._first, self._size):
                    self._bits[index] = self._output(index)
                self._watch(self._plain)
                self._kept[0] = self._plain[proposals[i].target]
                groups = self._weigh()
                self._tally(groups, tallies)
                row: int32_t = 0
                for lever in range(self._levers.shape[0] if groups else 0):
                    self._shift(Lever(self._levers[lever, 0], self._levers[lever, 1]), coins, shifts, row)
                    row += self._levers[lever, 1] + 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _accepting(self, proposal: Proposal, coins: DoubleTable) -> cython.double:
        rows = cython.cast(cython.pointer[Branch], cython.address(self._branches[proposal.start, 0]))
        chances, lows = cython.address(self._chances[proposal.start]), cython.address(self._lows[proposal.start])
        chances[proposal.accepts] = 1.0
        for i in range(2, proposal.stop - proposal.start):
            low = coins[rows[i].coin, 0] * chances[rows[i].low]
            chances[i] = low + coins[rows[i].coin, 1] * chances[rows[i].high]
            lows[i] = low / chances[i] if chances[i] else 1.0
        return chances[proposal.stop - proposal.start - 1]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _toss(self, coins: DoubleTable) -> cython.void:
        state, one = self._state, cython.cast(uint64_t, 1)
        for coin in range(self._first - 1):
            words, heads = cython.address(self._bits[1 + coin].words[0]), coins[coin, 1]
            for w in range(WORDS):
                words[w] = 0
            if heads > 0.1:
                for trial in range(TRIALS):
                    words[trial >> 6] |= cython.cast(uint64_t, uniform(cython.address(state)) < heads) << (trial & 63)
            elif heads > 0:  # skip from one head to the next
                rate = log1p(-heads)
                ahead = log(uniform(cython.address(state))) / rate
                while ahead < TRIALS:
                    at = cython.cast(cython.int, ahead)
                    words[at >> 6] |= one << (at & 63)
                    ahead = at + 1 + log(uniform(cython.address(state))) / rate
        self._state = state

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _walk(self, proposal: Proposal) -> cython.void:
        """Set the coins on a path to acceptance. One random number serves until the path takes a high side."""
        rows = cython.cast(cython.pointer[Branch], cython.address(self._branches[proposal.start, 0]))
        lows, bits, state = cython.address(self._lows[proposal.start]), self._bits + 1, self._state
        survival: cython.double
        row: int32_t
        for trial in range(TRIALS):
            row, w, bit = proposal.stop - proposal.start - 1, trial >> 6, cython.cast(uint64_t, 1) << (trial & 63)
            survival, threshold = 1.0, uniform(cython.address(state))
            while row > 1:
                survival *= lows[row]
                if survival > threshold:
                    bits[rows[row].coin].words[w] &= ~bit
                    row = rows[row].low
                else:
                    bits[rows[row].coin].words[w] |= bit
                    row, survival, threshold = rows[row].high, 1.0, uniform(cython.address(state))
        self._state = state

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _both(self, a: int32_t, b: int32_t) -> Lanes:
        both = cython.declare(Lanes)
        x, y = self._bits + (a >> 1), self._bits + (b >> 1)
        x_sign, y_sign = cython.cast(uint64_t, -(a & 1)), cython.cast(uint64_t, -(b & 1))
        for w in range(WORDS):
            both.words[w] = (x.words[w] ^ x_sign) & (y.words[w] ^ y_sign)
        return both

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _output(self, index: int32_t) -> Lanes:
        return self._both(self._gates[index - self._first].a, self._gates[index - self._first].b)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _watch(self, into: cython.pointer[Lanes]) -> cython.void:
        for k in range(self._watched.shape[0]):
            into[k] = self._both(self._watched[k], 1)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _density(self, watched: cython.pointer[Lanes], trial: int32_t) -> cython.double:
        total: cython.double = 0.0
        for k in range(self._watched.shape[0]):
            if watched[k].words[trial >> 6] >> (trial & 63) & 1:
                total += self._densities[k]
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _weigh(self) -> int32_t:
        """How many groups the kept trials make."""
        count: int32_t = 0
        group: int32_t
        for trial in range(TRIALS):
            if self._kept.words[trial >> 6] >> (trial & 63) & 1:
                self._weights[trial] = self._group_weights[count] = 1 / self._density(self._plain, trial)
                group = 0
                while self._group_weights[group] != self._weights[trial]:
                    group += 1
                if group == count:
                    self._groups[group], count = self._bits[0], count + 1
                self._groups[group].words[trial >> 6] |= cython.cast(uint64_t, 1) << (trial & 63)
        return count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _tally(self, groups: int32_t, tallies: DoublesOut) -> cython.void:
        for row in range(self._tallied.shape[0]):
            both = self._both(self._tallied[row, 0], self._tallied[row, 1])
            for group in range(groups):
                hits = 0
                for w in range(WORDS):
                    hits += ones(both.words[w] & self._groups[group].words[w])
                tallies[row] += hits * self._group_weights[group]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _hold(self, lever: Lever, state: int32_t, into: cython.pointer[Lanes]) -> cython.void:
        """The watched references with the lever in this state. Only gates whose inputs change are found again."""
        bits, readers, starts = self._bits, cython.address(self._readers[0]), cython.address(self._reader_starts[0])
        lanes = cython.declare(Lanes)
        agenda = Agenda(self._due, 0, (1 + lever.first) >> 6)
        touched: int32_t = 0
        for coin in range(lever.count):
            schedule(cython.address(agenda), 1 + lever.first + coin)
        while agenda.count:
            index = earliest(cython.address(agenda))
            if index >= self._first:
                lanes = self._output(index)
            else:
                heads = cython.cast(uint64_t, -1 if index - 1 - lever.first == state else 0)
                for w in range(WORDS):
                    lanes.words[w] = bits[index].words[w] ^ (bits[index].words[w] ^ heads) & self._kept.words[w]
            differs: uint64_t = 0
            for w in range(WORDS):
                differs |= lanes.words[w] ^ bits[index].words[w]
            if differs:
                self._touched[touched], self._before[touched] = index, bits[index]
                bits[index], touched = lanes, touched + 1
                for i in range(starts[index], starts[index + 1]):
                    schedule(cython.address(agenda), readers[i])
        self._watch(into)
        for i in range(touched):
            bits[self._touched[i]] = self._before[i]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _shift(self, lever: Lever, coins: DoubleTable, shifts: DoubleTableOut, row: int32_t) -> cython.void:
        """Trials that differ only in the lever count as one, whose density is their mean. That changes no weight
        unless the lever decides something."""
        width: int32_t = self._watched.shape[0]
        decided = self._bits[0]
        trial: int32_t
        bit: uint64_t
        density: cython.double
        rest: cython.double
        for state in range(lever.count + 1):
            self._hold(lever, state, self._held + state * width)
            for k in range(width):
                for w in range(WORDS):
                    decided.words[w] |= self._held[state * width + k].words[w] ^ self._plain[k].words[w]
        for w in range(WORDS):
            word = decided.words[w]
            while word:
                bit = word & (0 - word)
                trial, word = 64 * w + ones(bit - 1), word ^ bit
                density, rest = 0.0, 1.0
                for state in range(lever.count):
                    density += rest * coins[lever.first + state, 1] * self._density(self._held + state * width, trial)
                    rest *= coins[lever.first + state, 0]
                weight: cython.double = 1 / (density + rest * self._density(self._held + lever.count * width, trial))
                for state in range(lever.count + 1):
                    for k in range(self._outcomes):
                        if self._held[state * width + k].words[w] & bit:
                            shifts[row + state, k] += weight
                        if self._plain[k].words[w] & bit:
                            shifts[row + state, k] -= self._weights[trial]
