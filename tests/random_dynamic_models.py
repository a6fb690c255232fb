"""Seeded random dynamic models: in plain form, and as Galileo text."""

import random

WEARING = (
    "weibull(shape=2, scale=1.5)",
    "weibull(shape=0.7, scale=2)",
    "gamma(shape=2, rate=1.5)",
    "lognormal(mu=0.1, sigma=0.6)",
)


def dynamic_model(seed, wears, maintained):
    rng, nodes, ties = random.Random(seed), {}, {}

    def component(law=None):
        name = f"c{len(nodes)}"
        law = law or (
            rng.choice(WEARING) if wears and rng.random() < 0.6 else f"exponential(rate={rng.choice([0.4, 0.9])})"
        )
        nodes[name] = {"life": law}
        if maintained and rng.random() < 0.7:
            care = {
                "repair": rng.choice(WEARING) if wears else "exponential(rate=2)",
                "test_interval": rng.choice([0.5, 0.75]),
                "replace_every": 1.25,
            }
            nodes[name] |= dict(rng.sample(sorted(care.items()), rng.randint(1, 3)))
            if "test_interval" in nodes[name] and rng.random() < 0.3:
                nodes[name]["first_test"] = 0.25
        return name

    def gate(**form):
        nodes[name := f"g{len(nodes)}"] = form
        return name

    def standby(members, dormancy):
        return gate(standby=members, dormancy=dormancy, **({"switch": 0.8} if rng.random() < 0.5 else {}))

    for kind in rng.sample(["standby", "shared", "trains", "load", "alone", "cause"], 1 if wears else 2):
        dormancy = rng.choice([0, 0.3, 1])
        if kind == "standby":
            standby([component() for _ in range(rng.randint(2, 4))], dormancy)
        elif kind == "shared":
            spare = component()
            standby([component(), spare], dormancy)
            standby([component(), spare], dormancy)
        elif kind == "trains":
            standby(
                [
                    gate(**{"or": [component(), component()]}),
                    gate(**{rng.choice(["or", "and"]): [component(), component()]}),
                ],
                dormancy,
            )
        elif kind == "load":
            gate(load_sharing=[component() for _ in range(3)], needs=rng.randint(1, 2), factors=[1, 1.7, 3])
        elif kind == "cause":
            members = [component("exponential(rate=0.6)" if maintained or not wears else WEARING[0]) for _ in range(2)]
            ties["common_causes"] = {"cc": {"members": members, "beta": 0.3}}
            standby(members, dormancy) if rng.random() < 0.5 else gate(pand=members)
        else:
            component()
    nodes["fixed"] = {"failure": 0.2}
    component()
    for _ in range(3):
        form, inputs = (
            rng.choice(["and", "or", "or", "pand", "por", "atleast"]),
            rng.sample(list(nodes), rng.randint(2, 3)),
        )
        gate(**({"atleast": 2, "of": inputs} if form == "atleast" else {form: inputs}))
    if rng.random() < 0.4:
        dependents = rng.sample([name for name in nodes if name[0] == "c"], rng.randint(1, 2))
        trigger = rng.choice([name for name in nodes if name not in dependents])
        ties["dependencies"] = {
            "d": {"trigger": trigger, "dependents": dependents, "probability": rng.choice([1, 0.6])}
        }
    return nodes, ties


def galileo_text(seed):
    """Within what Storm takes: spare modules do not overlap."""
    rng, lines, pool, events = random.Random(seed), [], [], []

    def event():
        events.append(f"e{len(events)}")
        lines.append(f'"{events[-1]}" lambda={rng.choice([0.3, 0.3, 1.1])} dorm={rng.choice([0, 0.4, 0.4, 1])};')
        return events[-1]

    def gate(kind, inputs):
        lines.append(
            f'"{(name := f"g{len(lines)}")}" {kind} {" ".join(f"{chr(34)}{each}{chr(34)}" for each in inputs)};'
        )
        return name

    def member():
        return event() if rng.random() < 0.6 else gate(rng.choice(["or", "and", "wsp"]), [event(), event()])

    shared = member()
    for _ in range(rng.randint(1, 2)):
        pool.append(gate("wsp", [member(), *rng.sample([shared, event()], rng.randint(1, 2))]))
    plain = [event() for _ in range(4)]
    pool += plain
    for _ in range(3):
        inputs = rng.sample(pool, rng.randint(2, 3))
        pool.append(gate(rng.choice(["and", "or", "pand", "por", "vot2", "pand-excl"]), inputs))
    kind = rng.choice(["fdep", "pdep=0.4", "seq", "mutex", "seq of gates", None])
    if kind == "seq of gates":
        gate("seq", [plain[0], gate("and", plain[1:3])])
    elif kind in ("seq", "mutex"):
        gate(kind, rng.sample(plain, 3))
    elif kind:
        dependents = rng.sample(events, rng.randint(1, 2))
        gate(kind, [rng.choice([each for each in pool if each not in dependents]), *dependents])
    return "\n".join([f'toplevel "{gate(rng.choice(["or", "vot2"]), [pool[0], *pool[-3:]])}";', *lines]) + "\n"
