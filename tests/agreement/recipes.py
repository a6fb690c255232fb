"""How to write each form of node, and each key that may modify one."""

from agreement.reference.design import Design, form_of, written_inputs

GRADES = ("good", "worn", "broken")
LAWS = {
    "exponential": ("exponential(mean=1.6)",),
    "weibull": ("weibull(shape=2, scale=1.5)", "weibull(shape=0.7, scale=2)"),
    "gamma": ("gamma(shape=2, rate=1.5)", "gamma(shape=1.4, scale=1.1)", "gamma(shape=3, mean=1.4)"),
    "lognormal": (
        "lognormal(mu=0.1, sigma=0.6)",
        "lognormal(median=1.3, error_factor=3)",
        "lognormal(mean=1.5, error_factor=2.5)",
    ),
    "normal": ("normal(mean=1.2, sd=1.1)",),
    "uniform": ("uniform(0.2, 2.6)",),
}


def graded(b):
    return {"states": list(GRADES), "probabilities": b.chances(3)}


def performing(b):
    states = b.rng.choice([[0, 5, 10], [10, 0, 5], [20, 5]])
    return {"states": states, "probabilities": b.chances(len(states))}


def modes(b):
    return {"modes": {"stuck": b.exponential(), "leak": b.exponential()}}


def markov(states=GRADES, is_restored=True):
    def recipe(b):
        good, worn, broken = states
        moves = [(good, worn), (worn, broken), *[(good, broken)] * b.rng.randint(0, 1)]
        moves += b.rng.choice([[(broken, good)], [(broken, worn), (worn, good)]]) if is_restored else []
        transitions = [{"from": a, "to": z, "rate": round(b.rate() + 0.6, 2)} for a, z in moves]
        return {"states": list(states), "transitions": transitions}

    return recipe


def level(formula, law="lognormal(median=0.8, error_factor=2.5)", **more):
    def recipe(b):
        parameters = b.document.setdefault("parameters", {})
        parameters[own := f"own{len(parameters)}"] = {"distribution": law, "per_unit": True}
        return {"level": formula.format(own), "limit": round(b.rate() / 2 + 0.8, 2), **more}

    return recipe


def fall(b, written):
    if "falling" not in written:
        written |= {"level": f"3 * exp(-{written['level']})", "falling": True}


def repair_minimally(b, written):
    """Of a unit that wears, since with a constant rate it would make no difference."""
    holder, key = (written, "life") if "life" in written else (written["modes"], "stuck")
    if holder[key].startswith(("exponential", "uniform")):
        holder[key] = b.rng.choice(["weibull(shape=1.3, scale=1.5)", "weibull(shape=0.7, scale=2)"])
    needed = [b.rng.choice(["repair", "repair:fixed"]), *b.rng.choice([[], ["replace_every"], ["replace_at_age"]])]
    beside(needed if "repair" not in written else needed[1:], setting("repair_to", "old"))(b, written)


def mission(b):
    """The first phase often ends at an instant that is asked about."""
    needs = b.events(2)
    needs += needs[:1] * b.rng.randint(0, 1)
    return {
        "phases": [
            {"until": end, "needs": need}
            for end, need in zip([b.rng.choice([0.4, 0.5]), 0.9, 1.5], needs, strict=False)
        ]
    }


def stressed_mission(b):
    """It stresses what it needs, or a part of the model that it does not read."""
    written, design = mission(b), Design(b.document)
    lived = {name for name, node in design.nodes.items() if node.form in ("life", "modes", "transitions")}
    names = [name for name in design.named if design.below(name) & lived] or [b.filler()]
    for phase in written["phases"][:2]:
        phase["stress"] = {b.rng.choice(names): b.rng.choice([2.5, 2.5, 0.4, 0])}
    return written


def plain_gate(form):
    return lambda b: {form: b.events(b.rng.choice([2, 2, 3]))}


def block_of_like_states(form):
    def recipe(b):
        (first,) = b.take(1, lambda node: len(node.states) > 2 and node.rows, lambda: b.add(graded(b)))
        b.unread.remove(second := b.twin(first))
        if b.node(first).has_levels or not b.node(first).is_ordered:
            return {form: [b.event(first), b.event(second)]}
        if b.rng.random() < 0.3 and b.nodes[first].get("failed_states"):
            b.nodes[second]["failed_states"] = b.nodes[first]["failed_states"][-1:]
        return {form: [first, second]}

    return recipe


def performance(form):
    return lambda b: {form: b.take(2, lambda node: node.has_levels, lambda: b.add(performing(b)))}


def diagram(b):
    x, y, z = b.members(3)
    return {"diagram": [["in", x, y, "out"], ["in", z, "out"], [z, y]][: b.rng.choice([2, 3])]}


def network(b):
    links = dict(zip(b.members(3), (["s", "u"], ["t", "u"], ["s", "t"]), strict=True))
    return {"network": {"source": "s", "sink": "t", "links": links}}


def table(row):
    def recipe(b):
        parents = b.take(b.rng.choice([1, 2]))
        b.fillers = [name for name in b.fillers if name not in parents]
        states = [b.node(name).ranked[-1] for name in parents]
        whens = [states, [*states[:-1], "any"], ["any"] * len(parents)][: 1 + len(parents)]
        return {"parents": parents, "table": [{"when": when, **row(b)} for when in whens]}

    return recipe


def standby(b):
    return {"standby": b.members(b.rng.choice([2, 2, 3]))}


def spare_train(b):
    train = b.add({b.rng.choice(["or", "and"]): b.events(2)})
    b.unread.remove(train)
    return {"standby": [*b.members(1), train]}


def shared_spare(b):
    spare, *mains = b.members(3)
    b.add({"standby": [mains[0], spare]})
    return {"standby": [mains[1], spare]}


def load_sharing(b):
    count = b.rng.choice([2, 3])
    return {"load_sharing": b.members(count), "factors": [1, 1.8, 3][:count]}


def nested(b):
    first, *others = b.events(3)
    inner = {b.rng.choice(["and", "or", "xor"]): others}
    return {b.rng.choice(["and", "or"]): [first, inner | ({"coverage": 0.7} if "and" in inner else {})]}


# A form's own name gives its plainest recipe; `form:word` gives another.
FORMS = {
    "failure": lambda b: {"failure": b.chance()},
    "failure:t": lambda b: {"failure": b.rng.choice([f"1 - exp(-{b.rate()} * t)", "0.9 * logistic(2 * t - 2)"])},
    "failure:beta": lambda b: {"failure": "beta(3, 6)"},
    "reliability": lambda b: {"reliability": 1 - b.chance()},
    "reliability:t": lambda b: {"reliability": f"exp(-{b.rate()} * t ** 2)"},
    "life": lambda b: {"life": b.exponential()},
    **{f"life:{family}": lambda b, laws=laws: {"life": b.rng.choice(laws)} for family, laws in LAWS.items()},
    "probabilities": graded,
    "probabilities:rest": lambda b: graded(b) | {"probabilities": ["rest", *b.chances(3)[1:]]},
    "probabilities:t": lambda b: graded(b) | {"probabilities": ["rest", 0.2, "0.7 - 0.7 * exp(-t)"]},
    "probabilities:levels": performing,
    "probabilities:dirichlet": lambda b: graded(b) | {"probabilities": "dirichlet(5, 2, 3)"},
    "modes": modes,
    "modes:wearing": lambda b: {"modes": {"stuck": b.rng.choice(LAWS["weibull"]), "leak": b.exponential()}},
    "transitions": markov(),
    "transitions:degrading": markov(is_restored=False),
    "transitions:levels": markov((10, 5, 0)),
    "level": level("{} * t"),
    "level:overload": level("{}", "weibull(shape=2, scale=1)"),
    "level:root": level("0.2 + sqrt({} * t)", "gamma(shape=3, mean=0.7)"),
    "house": lambda b: {"house": b.rng.random() < 0.5},
    **{form: plain_gate(form) for form in ("and", "or", "xor", "series", "parallel", "pand", "por")},
    "and:nested": nested,
    **{f"{form}:graded": block_of_like_states(form) for form in ("series", "parallel")},
    "not": lambda b: {"not": b.events(1)[0]},
    **{form: lambda b, form=form: {form: 2, "of": b.events(3)} for form in ("atleast", "k_of_n")},
    **{form: performance(form) for form in ("sum", "min", "max")},
    "diagram": diagram,
    "network": network,
    "table": table(lambda b: {"failure": b.chance()}),
    "table:lives": table(lambda b: {"life": b.exponential()}),
    "table:graded": lambda b: table(lambda b: {"probabilities": b.chances(3)})(b) | {"states": list(GRADES)},
    "noisy_or": lambda b: {"noisy_or": {event: round(1 - b.chance(), 2) for event in b.events(2)}},
    "noisy_or:t": lambda b: FORMS["noisy_or"](b) | {"leak": "1 - exp(-0.4 * t)"},
    "parallel:t": lambda b: FORMS["parallel"](b) | {"coverage": "0.5 + 0.4 * exp(-t)"},
    "standby": standby,
    "standby:train": spare_train,
    "standby:shared": shared_spare,
    "load_sharing": load_sharing,
    "phases": mission,
    "phases:stress": stressed_mission,
}


def name_states(b, written):
    if "states" not in written and "failed_states" not in written:
        written["states"] = ["up", "down"]


def unorder(b, written):
    name_states(b, written)
    written["ordered"] = False


def list_failed_states(b, written):
    """The worst two of several, one of the modes, or a state that is not the worst."""
    name = next(name for name in b.nodes if b.nodes[name] is written)
    ranked, below = b.node(name).ranked, Design(b.document).below(name)
    b.fillers = [filler for filler in b.fillers if filler not in below]  # its states rest on theirs
    if len(ranked) > 2:
        written["failed_states"] = b.rng.choice([ranked[-2:], ranked[-2:], ranked[1:2]])
    else:
        written["failed_states"] = ranked[-1:]


def give_parents(b, written):
    """A full table."""
    if "probabilities" in written and "parents" not in written:
        name = next(name for name in b.nodes if b.nodes[name] is written)
        (parent,) = b.take(1, lambda node: name not in Design(b.document).below(node.name))
        b.fillers = [filler for filler in b.fillers if filler != parent]
        rows = [b.chances(len(written["states"])) for _ in b.node(parent).states]
        written |= {"parents": [parent], "probabilities": rows}


def need_more(b, written):
    written["needs"] = 2
    written["factors"] = [1, 1.8]


def setting(key, *choices):
    return lambda b, written: written.update({key: b.rng.choice(choices)})


def beside(needed, modifier):
    """With other keys that it needs, unless they are there."""

    def recipe(b, written):
        for key in needed:
            if key not in written:
                MODIFIERS[key](b, written)
        modifier(b, written)

    return recipe


def diagnose(b, written):
    """Mostly with a repair for what it finds, and tests for the rest."""
    needed = [key for key in ("repair", "test_interval") if b.rng.random() < 0.75]
    beside(needed, setting("diagnostic_coverage", 0.4, 0.4, 0.65, 0.65, 0, 1))(b, written)


def price(b, written):
    """All that can cost."""
    due = {"failure": ("life", "modes", "transitions"), "replacement": ("replace_every", "replace_at_age")}
    due |= {"test": ("test_interval",), "inspection": tuple(written)}
    written["costs"] = {key: b.rng.randint(1, 6) for key, needed in due.items() if written.keys() & {*needed}}


def written_by_the_form(b, written):
    """The form cannot be written without this key."""


MODIFIERS = {
    "states": name_states,
    "ordered": unorder,
    "failed_states": list_failed_states,
    "parents": give_parents,
    "of": written_by_the_form,
    "factors": written_by_the_form,
    "needs": need_more,
    "label": setting("label", "A label"),
    "coverage": setting("coverage", 0.6, 0.8),
    "leak": setting("leak", 0.1, 0.25),
    "switch": setting("switch", 0.6, 0.8),
    "strict": setting("strict", True),
    "dormancy": setting("dormancy", 0.3, 0.6),
    "repair": setting("repair", "exponential(rate=1.5)", "exponential(mean=0.8)", "lognormal(mu=-0.7, sigma=0.5)"),
    "test_interval": setting("test_interval", 0.5, 0.5, 0.75),
    "first_test": lambda b, written: written.update(test_interval=0.75, first_test=0.25),
    "replace_every": setting("replace_every", 0.5, 0.8, 1.0),
    "repair:fixed": setting("repair", 0.25, 0.33),
    "repair:instant": setting("repair", 0),
    "replace_at_age": setting("replace_at_age", 0.5, 0.63, 0.87),
    "diagnostic_coverage": diagnose,
    "test_coverage": beside(["test_interval"], setting("test_coverage", 0.55, 0.55, 0.7, 0, 1)),
    "test_duration": beside(["test_interval"], setting("test_duration", 0.125, 0.22)),
    "repair_to": repair_minimally,
    "limit": written_by_the_form,
    "noise": setting("noise", 0.3),
    "falling": fall,
    "costs": price,
}
# Modifiers that the product's tables do not tell from their plain forms.
VARIANTS = tuple(f"{form}+{key}" for form in ("life", "modes") for key in MODIFIERS if ":" in key)


def add_node(b, feature):
    """A modifier often joins an earlier node of its form, so that two modifiers meet on one node."""
    recipe, _, modifier = feature.partition("+")
    unread = [name for name in b.unread if name in b.featured and form_of(b.nodes[name]) == recipe]
    name = unread[0] if modifier and unread and b.rng.random() < 0.7 else b.add(FORMS[recipe](b))
    b.featured.append(name)
    if modifier:
        MODIFIERS[modifier](b, b.nodes[name])


def add_group_for_dormancy(b):
    """A component's dormancy means something only in a standby group."""
    members = {part for written in b.nodes.values() if "standby" in written for part in written_inputs(written)}
    for name in b.components():
        if "dormancy" in b.nodes[name] and name not in members and name in b.unread:
            if not b.node(name).has_bare_name:
                b.nodes[name]["failed_states"] = b.node(name).ranked[-1:]
            b.unread.remove(name)
            b.unread.remove(main := b.filler())
            b.add({"standby": [main, name]})
