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
    ranked = b.node(name).ranked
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
}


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
            b.unread.remove(name)
            b.unread.remove(main := b.filler())
            b.add({"standby": [main, name]})
