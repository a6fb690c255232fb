"""Constant rates with fixed repair times, where simulation is too noisy to serve: in a likelihood, or for a slope.

Once the repairs that a test began are over, a chance hardly depends on more of a repair time than its mean. So the
chain with exponential repairs is solved. Its error is measured against Erlang laws, whose variance falls with their
number of stages.
"""

from collections.abc import Sequence

import numpy as np

from bayrel._arrays import Floats
from bayrel._dynamics import laws
from bayrel._dynamics.solving import ModuleSolver, Setting
from bayrel._errors import Place
from bayrel._semantics.refusals import Refusal

STAGES = (1, 2, 3)
_CHECKED = 4  # sets of parameters in each call


class MeanRepairs(ModuleSolver):
    """The parameters are those of each chain in turn, `counts` of them."""

    method = "Markov chain"

    def __init__(
        self, chains: Sequence[ModuleSolver], counts: Sequence[int], name: str, place: Place | None, setting: Setting
    ) -> None:
        super().__init__(chains[0].outcomes, name, place, setting)
        self._chains, self._ends, self.cost = chains, np.cumsum(counts)[:-1], chains[0].cost

    def solve(self, parameters: Floats, times: Floats) -> Floats:
        first, *others = map(np.ascontiguousarray, np.split(parameters, self._ends, axis=1))
        found = self._chains[0].solve(first, times)
        some = slice(None, None, -(-len(parameters) // _CHECKED))
        for stages, chain, own in zip(STAGES[1:], self._chains[1:], others, strict=True):
            order = [list(chain.outcomes).index(each) for each in self.outcomes]
            finer = chain.solve(np.ascontiguousarray(own[some]), times)[..., order]
            gaps = laws.relative_gaps(found[some], finer).max(axis=(1, 2)) * stages / (stages - 1)
            self._note_error(float(gaps.max()))
            if np.median(gaps) > self._setting.mean_repairs_within:
                cause = f'the fixed repair times in "{self._name}" matter too much here, so it can only be simulated'
                raise Refusal.ONLY_SIMULATED.error(cause, self._place)
        return found
