"""What differs once a model is written in a format. A writer declares what it holds, and all else is a loss."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from enum import Enum
from typing import NamedTuple

from bayrel._errors import listed
from bayrel._inference.study import Study
from bayrel._model.forms import MAINTENANCE, TIES
from bayrel._semantics.features import LIVES, PRIORS, REPAIRS, features_of, within


class Loss(Enum):
    """A warning. It `presupposes` a feature without which a format loses more than this anyway, and says that."""

    ANY = "the format cannot hold {names}, so any answer may differ"
    DATA = (
        "the format holds no data and no measurements, so what {names} would teach is lost. Its deviates are the "
        "priors, and every answer that rests on them differs",
        "prior.beta",
    )
    HOT_SPARES = (
        "in this format, a spare that also feeds the top's own tree is never dormant. So {names} became hot, and any "
        "answer may differ"
    )
    TIMES = (
        "the format cannot hold how {names} change with time, so they were frozen at time {time}. Other times, "
        "averages over time, frequencies and the mean life differ"
    )
    HISTORY = (
        "the format holds the probabilities of {names} at each time, but not how one time bears on the next. The "
        "mean life, frequencies, and answers given evidence from an earlier time, differ",
        "life",
    )
    LEFT_OUT = "the format has no dynamic gates, so their modules were solved, and these were left out: {names}"
    MEANS = (
        "the uncertain probabilities of {names} were written as their sampled means, given any data. Intervals are "
        "lost, and so is the dependence through shared parameters"
    )
    PER_UNIT = (
        "the format has no per-unit parameters, so {names} became one draw for the fleet. Intervals differ, and so "
        "does what data would teach",
        "prior.beta",
    )
    CONDITIONS = (
        "the format has no covariates and no groups, which {names} had. It holds the conditions in service, and a new "
        "group"
    )
    STATES = (
        "the format has only events, so the states of {names} are lost. Each name stands for the node's failure, or "
        "for its last state where it has none"
    )
    FAILURE = (
        "the format holds no order of states and no failed states, so the failure of {names} is not kept. Name it "
        "with --top NODE=STATE",
        "states",
    )
    LEVELS = "the format holds no performance levels, so --demand and the mean performance of {names} are lost"
    SEQUENCES = "the format has no event trees, so these sequences are lost: {names}"
    EVENT_TREES = "the format has no event trees, so {names} are lost, and with them all that `risk` gives"
    SUMS = "the format cannot add paths up, so each path of {names} became a sequence, named after its node"
    PATHS = "the format cannot add up the paths of {names}, so each became a sequence, with the same end state"
    COSTS = "the format holds no costs, so those of {names} are lost"
    TOP = "the format names no top, and its structure suggests others than {names}; give --top"
    MISSION_TIME = "the format holds no mission time; give --time {names}", "life"
    TIME_UNIT = (
        'the format cannot say that times are in "{names}". The numbers are as they were, so give --time in that unit; '
        "PFH is wrong unless that is hours",
        "life",
    )
    WORDS = ""

    def __init__(self, warning: str, presupposes: str = "nodes") -> None:
        self.warning, self.presupposes = warning, presupposes


_FEATURES_LOST = {
    Loss.DATA: ("data", "parameters.observed"),
    Loss.TIMES: (
        *("life", "modes", "t", "level", "limit", "falling", "repair_to", *MAINTENANCE, *LIVES, *REPAIRS),
        *("standby", "dormancy", "switch", "load_sharing", "needs", "factors", "pand", "por", "strict"),
        *("restrictions", *within("restrictions", *TIES["restrictions"])),
        *("transitions", "phases", "crews", *within("crews", *TIES["crews"]), "common_causes.beta_detected"),
    ),
    Loss.MEANS: PRIORS,
    Loss.PER_UNIT: ("parameters.per_unit",),
    Loss.STATES: ("states",),
    Loss.FAILURE: ("ordered", "failed_states"),
    Loss.LEVELS: ("levels",),
    Loss.SEQUENCES: ("sequences", *within("sequences", *TIES["sequences"])),
    Loss.EVENT_TREES: ("event_trees", *within("event_trees", *TIES["event_trees"])),
    Loss.COSTS: ("costs", "downtime_cost"),
    Loss.TOP: ("top",),
    Loss.MISSION_TIME: ("time",),
    Loss.TIME_UNIT: ("time_unit",),
    Loss.CONDITIONS: ("covariates", "parameters.per"),
    Loss.WORDS: ("frequencies", "end_states", "name", "label", "parameters", "parameters.distribution", "noise"),
}


def loss_of(feature: str) -> Loss:
    return next((loss for loss, features in _FEATURES_LOST.items() if feature in features), Loss.ANY)


class Losses:
    """Those of one conversion. It starts with each feature in use that is not `held`; the writer may add more."""

    def __init__(self, study: Study, time: float | None, held: Collection[str]) -> None:
        self._system, self._time, self._held = study.system, time, held
        self._names: dict[Loss, dict[str, None]] = {}
        for feature, users in features_of(study.system, time, bool(study.belief.observations.counts)).items():
            if feature not in held:
                loss = loss_of(feature)
                self.add(loss, [f'"{feature}" of {listed(users, 4)}'] if loss is Loss.ANY else users)

    def add(self, loss: Loss, names: Iterable[str]) -> None:
        if loss in (Loss.TIMES, Loss.HISTORY):
            ageing, nodes = self._system.ageing, self._system.nodes
            names = [name for name in names if name in ageing or name not in nodes]
        self._names.setdefault(loss, {}).update(dict.fromkeys(names))

    def warnings(self) -> Iterator[str]:
        time = "" if self._time is None else f"{self._time:.15g}"
        for loss in Loss:
            if (names := self._names.get(loss)) and loss.warning and loss.presupposes in self._held:
                named = [name for name in names if name not in self._system.nodes or not self._is_made_up(name)]
                shown = listed(named or names, 4 if loss is Loss.TIMES else 8)
                yield loss.warning.format(names=shown, time=time)

    def _is_made_up(self, name: str) -> bool:
        node = self._system.nodes[name]
        return node.nested and not node.form


class Writer(NamedTuple):
    """It `holds` these features exactly, and those held `in_part` except where it adds a loss or refuses."""

    title: str
    write: Callable[[Study, float | None, Losses], str | bytes]
    holds: Collection[str]
    in_part: Mapping[str, str]  # with the words that say when

    @property
    def held(self) -> frozenset[str]:
        return frozenset((*self.holds, *self.in_part))
