"""How to write each key of the sections that tie nodes together, and each kind of data."""

import copy

from agreement import recipes
from agreement.editing import named_values, put
from agreement.event_trees import event_trees
from agreement.reference.design import Design

DATA_KINDS = ("counts", "records", "lifetimes", "exposure", "histories", "measurements", "covariates", "groups")


def common_cause(**factors):
    def recipe(b):
        groups = b.document.get("common_causes", {}).values()
        free = [name for name in b.components() if not any(name in group["members"] for group in groups)]
        forms = ("life",) if "split" in factors else ("life", "modes", "failure", "reliability")
        forms = ("life", "modes") if "beta_detected" in factors else forms
        free = [name for name in free if "beta(" not in str(b.nodes[name])]  # members must share a prior by its name
        first = next((name for name in b.components(forms) if name in free), None) or b.filler()
        if "beta_detected" in factors and "diagnostic_coverage" not in b.nodes[first]:
            recipes.diagnose(b, b.nodes[first])
        members, count = [first], 2 if "beta" in factors else 3
        for name in [name for name in free if name in b.fillers and name != first][: count - 1]:
            b.nodes[name] = copy.deepcopy(b.nodes[first])  # so that members meet under a gate
            if "test_interval" in b.nodes[name] and b.rng.random() < 0.5:
                b.nodes[name]["first_test"] = 0.1
            members.append(name)
        members += [b.twin(first) for _ in range(count - len(members))]
        b.fillers = [name for name in b.fillers if name not in members]
        b.tie("common_causes", {"members": members, **copy.deepcopy(factors)})

    return recipe


def dependency(**more):
    def recipe(b):
        dependents = b.components(("life", "modes", "failure", "reliability", "probabilities", "transitions"))
        dependents = [name for name in dependents if b.node(name).failed]
        if len(b.featured) == 1 and b.rng.random() < 0.4:
            dependents = [name for name in dependents if name not in b.featured]
        dependent = dependents[0] if dependents else b.filler()
        triggers = [name for name in b.featured if name != dependent and b.node(name).has_bare_name]
        trigger = b.rng.choice(triggers) if triggers else b.filler()
        if "modes" in b.nodes[dependent] and b.rng.random() < 0.5:
            dependent += "=leak"
        b.tie("dependencies", {"trigger": trigger, "dependents": [dependent], **more})

    return recipe


def restriction(key):
    def recipe(b):
        taken = {name for tie in b.document.get("restrictions", {}).values() for name in next(iter(tie.values()))}
        names = [name for name in b.components(("life", "modes")) if name not in taken][:2]
        b.tie("restrictions", {key: [*names, *(b.filler() for _ in range(2 - len(names)))]})

    return recipe


def crew(count, **more):
    def recipe(b):
        taken = {name for each in b.document.get("crews", {}).values() for name in each["members"]}
        members = [name for name in b.components(("life", "modes")) if name not in taken][:count]
        members += [b.filler() for _ in range(count - len(members))]
        for name in members:
            b.nodes[name].setdefault("repair", b.rng.choice(["exponential(rate=1.5)", "exponential(mean=0.8)"]))
        b.tie("crews", {"members": members, **more})

    return recipe


def restored(b):
    """Nothing is left failed for good, so that the long run has something to tell; and all of it costs."""
    for name in b.components(("life", "modes", "transitions")):
        written = b.nodes[name]
        if "transitions" not in written and not written.keys() & {"repair", "test_interval", "replace_every"}:
            written["repair"] = "exponential(rate=1.5)"
        recipes.price(b, written)
    b.document["downtime_cost"] = 7


def sequences(late):
    def recipe(b):
        named = [name for name in b.nodes if b.node(name).has_bare_name]
        first = b.rng.choice(named) if named else b.filler()
        b.unread.remove(other := b.filler())
        b.unread.remove(path := b.add({"and": [{"not": first}, other]}))
        b.document["sequences"] = {"Damage": [first, path], "Late": [late(path)]}

    return recipe


def plant(**more):
    def recipe(b):
        bare = [name for name in b.nodes if b.node(name).has_bare_name]
        bare += [b.filler() for _ in range(2 - len(bare))]
        b.document["event_trees"] = event_trees(Design(b.document), b.rng, b.rng.sample(bare, 2))
        b.document |= copy.deepcopy(more)

    return recipe


def parameter(name, written):
    """One of the model's numbers, and all that are equal to it, become a parameter near that number."""

    def recipe(b):
        numbers = named_values(b.document)
        if name in b.document.get("parameters", {}):
            return
        if not numbers:
            b.filler()
            numbers = named_values(b.document)
        featured = [path for path in numbers if path[0] != "nodes" or path[1] in b.featured]
        number = numbers[b.rng.choice(featured or list(numbers))]
        for path in [path for path in numbers if numbers[path] == number]:
            put(b.document, path, name)
        low, high = round(0.5 * number, 3), round(1.5 * number if number >= 1 else min(1.5 * number, 1), 3)
        b.document.setdefault("parameters", {})[name] = written(number, f"uniform({low}, {high})")

    return recipe


uncertain = parameter("u", lambda number, prior: {"distribution": prior})


grouped = parameter("v", lambda number, prior: {"distribution": prior, "per": "site"})


def covariate(b):
    if "covariates" not in b.document:
        parameter("c", lambda number, prior: number)(b)
        b.document["covariates"] = {"c": b.document["parameters"].pop("c")}


def measured(b):
    uncertain(b)
    b.document["parameters"]["z"] = {"distribution": "normal(mean=u, sd=0.3)", "observed": 0.3}


def data(kind):
    def recipe(b):
        if kind in ("lifetimes", "exposure") and not Design(b.document).ages(b.unread[-1]):
            b.featured.append(b.filler())
        if kind == "histories" and not any("repair" in written for written in b.nodes.values()):
            recipes.add_node(b, b.rng.choice(["life+repair", "life+repair_to"]))
        if kind == "measurements":
            b.document.setdefault("parameters", {}).setdefault("u", {"distribution": "uniform(0.5, 1.1)"})
            b.featured.append(b.add(recipes.level("{} * t", "lognormal(median=u, error_factor=2)", noise=0.3)(b)))
        uncertain(b)
        {"covariates": covariate, "groups": grouped}.get(kind, bool)(b)
        b.data_kinds.append(kind)

    return recipe


ALPHAS = [0.6, 0.25, 0.15]
TIES = {
    "common_causes+members": common_cause(beta=0.3),
    "common_causes+beta": common_cause(beta=0.45),
    "common_causes+mgl": common_cause(mgl=[0.4, 0.35]),
    "common_causes+alpha": common_cause(alpha=ALPHAS),
    "common_causes+staggered": common_cause(alpha=ALPHAS, staggered=True),
    "common_causes+phi": common_cause(phi=ALPHAS),
    "common_causes+split": common_cause(beta=0.4, split="probability"),
    "common_causes+beta_detected": common_cause(beta=0.5, beta_detected=0.15),
    "crews+members": crew(2),
    "crews+size": crew(3, size=2),
    "crews:busy": crew(3, size=1),
    "dependencies+trigger": dependency(),
    "dependencies+dependents": dependency(),
    "dependencies+probability": dependency(probability=0.65),
    "restrictions+in_order": restriction("in_order"),
    "restrictions+exclusive": restriction("exclusive"),
    "downtime_cost": restored,
    "sequences": sequences(lambda name: name),
    "sequences+node": sequences(lambda name: {"node": name}),
    "sequences+factor": sequences(lambda name: {"node": name, "factor": 0.4}),
    **{f"event_trees+{key}": plant() for key in ("frequency", "force", "sequences", "headings", "initiator", "label")},
    "frequencies": plant(frequencies={"Trip": 1.5}),
    "end_states": plant(end_states={"Damage": ["Trip/T2"]}),
    "parameters": parameter("k", lambda number, prior: number),
    "parameters+distribution": uncertain,
    "parameters+per_unit": parameter("w", lambda number, prior: {"distribution": prior, "per_unit": True}),
    "parameters+per": grouped,
    "covariates": covariate,
    "parameters+observed": measured,
    **{f"data:{kind}": data(kind) for kind in DATA_KINDS},
}
