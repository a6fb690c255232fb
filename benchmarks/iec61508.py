"""PFDavg by the simplified formulas of IEC 61508-6 (annex B), by bayrel, and by a Markov chain written out here."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

import bayrel

VOTES = {"1oo1": (1, 1), "2oo2": (2, 2), "1oo2": (1, 2), "2oo3": (2, 3), "1oo3": (1, 3)}
RATES = (5e-8, 2.5e-7, 5e-7, 2.5e-6, 5e-6, 2.5e-5)  # dangerous failures an hour
COVERAGES, BETAS, INTERVALS = (0, 0.6, 0.9, 0.99), (0.02, 0.1, 0.2), (4380, 8760, 17_520, 87_600)
REPAIR, CYCLES = 8, 10  # hours; proof tests in the mission
_WORKING, _HIDDEN, _IN_REPAIR = range(3)


class Cell(NamedTuple):
    """The beta factor of detected failures is half of `beta`, as in the standard's tables."""

    vote: str
    rate: float
    coverage: float
    beta: float
    interval: float

    def by_formula(self):
        needs, count = VOTES[self.vote]
        hidden, found = self.rate * (1 - self.coverage), self.rate * self.coverage
        # The equivalent mean down times of a channel, of two, and of three.
        down = [(hidden * (self.interval / n + REPAIR) + found * REPAIR) / self.rate for n in (2, 3, 4)]
        if needs == count:
            return count * self.rate * down[0]
        own, failures = (1 - self.beta / 2) * found + (1 - self.beta) * hidden, count - needs + 1
        common = self.beta / 2 * found * REPAIR + self.beta * hidden * (self.interval / 2 + REPAIR)
        return (2 if count == 2 else 6) * own**failures * float(np.prod(down[:failures])) + common

    def by_bayrel(self):
        needs, count = VOTES[self.vote]
        channel = {"life": f"exponential(rate={self.rate})", "repair": f"exponential(mean={REPAIR})"}
        channel |= {"diagnostic_coverage": self.coverage, "test_interval": self.interval}
        nodes = dict.fromkeys(names := list("ABC"[:count]), channel) | {"Vote": {"k_of_n": needs, "of": names}}
        group = {"members": names, "beta": self.beta, "beta_detected": self.beta / 2}
        model = bayrel.Model(nodes, time_unit="h", **{"common_causes": {"Shared": group}} if self.beta else {})
        found = model.sil(time=CYCLES * self.interval)
        assert found.method == "exact"
        return found.pfd_avg

    def by_chain(self):
        """One more column of the generator adds up the time that is spent failed."""
        needs, count = VOTES[self.vote]
        states = list(itertools.product(range(3), repeat=count))
        flows, test = np.zeros((len(states) + 1,) * 2), np.zeros((len(states) + 1,) * 2)
        kinds = [(_HIDDEN, 1 - self.coverage, self.beta), (_IN_REPAIR, self.coverage, self.beta / 2)]
        for i, state in enumerate(states):

            def moved(channels, old, new, state=state):
                return states.index(tuple(new if c in channels and s == old else s for c, s in enumerate(state)))

            for kind, share, beta in kinds:
                flows[i, moved(range(count), _WORKING, kind)] += self.rate * share * beta
                for channel in range(count):
                    flows[i, moved([channel], _WORKING, kind)] += self.rate * share * (1 - beta)
            for channel in range(count):
                flows[i, moved([channel], _IN_REPAIR, _WORKING)] += 1 / REPAIR
            flows[i, i] = 0
            flows[i, i], flows[i, -1] = -flows[i].sum(), (state.count(_WORKING) < needs) / self.interval
            test[i, moved(range(count), _HIDDEN, _IN_REPAIR)] = 1
        test[-1, -1] = 1
        return np.linalg.matrix_power(expm(flows * self.interval) @ test, CYCLES)[0, -1] / CYCLES


def grid(vote):
    """The standard gives 1oo1 and 2oo2 no common cause."""
    betas = BETAS if VOTES[vote][0] < VOTES[vote][1] else (0,)
    return [Cell(vote, *each) for each in itertools.product(RATES, COVERAGES, betas, INTERVALS)]


def band(pfd):
    return sum(pfd < limit for limit in (1e-1, 1e-2, 1e-3, 1e-4))
