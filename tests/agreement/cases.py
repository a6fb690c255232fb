"""The models: every feature of the product's own tables, singly, in pairs and in triples."""

import itertools
import random
import re
from dataclasses import dataclass

from agreement import recipes, ties
from agreement.builder import Builder
from agreement.reference.design import COMPONENTS
from bayrel._model.forms import FORMS, MAINTENANCE, TIES

_MEET_UPKEEP = ("life:", "common_causes", "dependencies", "standby", "load_sharing", "pand", "parameters", "data")


def entries():
    """Each form and section, and each with each of its keys."""
    for owner, keys in (FORMS | TIES).items():
        yield from [owner] if owner in FORMS or not keys else []
        yield from (f"{owner}+{key}" for key in keys)


def has_recipe(feature):
    form, _, modifier = feature.partition("+")
    return feature in ties.TIES or (form in recipes.FORMS and (not modifier or modifier in recipes.MODIFIERS))


FEATURES = tuple(filter(has_recipe, dict.fromkeys([*entries(), *recipes.FORMS, *recipes.VARIANTS, *ties.TIES])))


def _stage(feature):
    """Components come first, then gates, then ties in the order of their recipes."""
    if feature in ties.TIES:
        return 2 + list(ties.TIES).index(feature)
    return feature.partition("+")[0].partition(":")[0] not in COMPONENTS


@dataclass(frozen=True)
class Case:
    """Its id, such as `life+repair,standby/3`, is enough to make it again."""

    features: tuple[str, ...]
    seed: int

    @classmethod
    def named(cls, text):
        features, _, seed = text.rpartition("/")
        return cls(tuple(features.split(",")), int(seed))

    def __str__(self):
        return f"{','.join(self.features)}/{self.seed}"

    def build(self):
        """The document, and the kinds of data that go with it."""
        b = Builder(f"{[name for name in self.features if not name.startswith(('data:', 'downtime_cost'))]}{self.seed}")
        features = sorted(self.features, key=_stage)
        for feature in (name for name in features if name not in ties.TIES):
            recipes.add_node(b, feature)
        recipes.add_group_for_dormancy(b)
        if not b.nodes:
            recipes.add_node(b, b.rng.choice(["and", "or"]))
        for feature in (name for name in features if name in ties.TIES):
            ties.TIES[feature](b)
        b.finish()
        return b.document, b.data_kinds


def quick_slice():
    """Every feature once, in triples. Each triple draws on all stages, so that its features can meet."""
    rng = random.Random(0)
    ordered = sorted(rng.sample(FEATURES, len(FEATURES)), key=lambda name: min(_stage(name), 2))
    count = -(-len(ordered) // 3)
    return [Case(tuple(ordered[i::count]), 0) for i in range(count)]


def covering_triples(rng):
    """Each pair of features meets in one of these, which are far fewer than the pairs."""
    unmet = {name: set(FEATURES) - {name} for name in FEATURES}
    pairs = list(itertools.combinations(FEATURES, 2))
    for first, second in rng.sample(pairs, len(pairs)):
        if second in unmet[first]:
            choices = unmet[first] & unmet[second] or (unmet[first] | unmet[second]) - {first, second} or FEATURES
            triple = first, second, rng.choice(sorted(choices))
            for name in triple:
                unmet[name].difference_update(triple)
            yield triple


def about_upkeep(seed):
    """Without end: two features of maintenance, missions or Markov nodes, which meet each other and one or two more."""
    rng, keys = random.Random(seed), {*MAINTENANCE, "transitions", "phases", "crews", "beta_detected", "downtime_cost"}
    own = [name for name in FEATURES if keys & set(re.split("[+:]", name))]
    meeting = [name for name in FEATURES if name.startswith(_MEET_UPKEEP)]
    while True:
        others = [rng.choice(meeting), *rng.sample(FEATURES, rng.randint(0, 1))]
        yield Case(tuple(dict.fromkeys([*others, *rng.sample(own, 2)])), seed)


def long_run(seed):
    """All singles; triples in which every pair meets; all pairs on their own; and then triples without end."""
    rng = random.Random(seed)
    singles, triples = zip(rng.sample(FEATURES, len(FEATURES)), strict=True), list(covering_triples(rng))
    pairs = list(itertools.combinations_with_replacement(FEATURES, 2))
    for features in [*singles, *triples, *rng.sample(pairs, len(pairs))]:
        yield Case(tuple(rng.sample(features, len(features))), seed)
    while True:
        yield Case(tuple(rng.sample(FEATURES, 3)), seed)
