"""Write a model as a Galileo file. It has no tables to fall back on, so anything else is refused by name."""

from bayrel._errors import InputError
from bayrel._formats.identifiers import Identifiers
from bayrel._formats.losses import Loss, Losses, Writer
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query
from bayrel._inference.study import Study
from bayrel._model.expressions import Expression
from bayrel._model.nodes import Chances, Component, Event, Gate, Life, Maintenance, Node, Order, Restriction, Standby
from bayrel._semantics.features import within
from bayrel._semantics.influences import governed
from bayrel._semantics.refusals import Refusal
from bayrel._semantics.system import System

_LAWS = {
    "exponential": "lambda={0}",
    "gamma": "lambda={1} phases={0:.0f}",
    "weibull": "shape={0} rate={1}",
    "lognormal": "mean={0} stddev={1}",
}


def _as_galileo(study: Study, time: float | None, losses: Losses) -> str:
    system, values = study.system, study.values
    names = Identifiers(r'[^"\s;]+', system.named)

    def refusal(node: Node, what: str) -> InputError:
        return Refusal.NOT_IN_FORMAT.error(f'Galileo cannot hold "{node.name}", for {what}', node.place)

    def number(node: Node, value: Expression | int) -> float:
        if (known := values.tape.known[value if isinstance(value, int) else values.expression(value)]) is None:
            raise refusal(node, "a value that is uncertain or depends on time")
        return known

    def inputs(node: Node, events: tuple[Event, ...]) -> str:
        if not events or any(each != _worse_state(system.nodes[each.node]) for each in events):
            raise refusal(node, "a negation, a constant or a named state")
        return " ".join(f'"{names.of(each.node)}"' for each in events)

    def waits(name: str) -> bool:
        groups = (system.nodes[each] for each in system.influences.get(name, ()))
        spares = (spare for group in groups if isinstance(group.rule, Standby) for spare in group.parents[1:])
        return any(name in governed(system.nodes, spare, False) for spare in spares)

    def component(node: Node, rule: Component) -> str:
        law, care = rule.law, rule.maintenance
        if rule.share or rule.crew or len(node.states) != 2:
            raise refusal(node, "its states, its crew or its common cause")
        holders = [node.name]
        for each in holders:  # grows
            holders += [group for group in system.influences.get(each, ()) if group not in holders]
        rules = (system.nodes[each].rule for each in holders)
        dormancies = [rule.dormancy] if rule.dormancy else [it.dormancy for it in rules if isinstance(it, Standby)]
        if len({number(node, each) for each in dormancies}) > 1 and isinstance(law, Life):
            raise refusal(node, "the different dormancies of its groups")
        if isinstance(law, Chances):
            return f"prob={number(node, values.weights(node.name)[node.states.worst])} dorm=1"
        arguments = [number(node, each) for each in law.distribution.arguments] if isinstance(law, Life) else []
        if (
            not isinstance(law, Life)
            or law.distribution.family not in _LAWS
            or (law.distribution.family == "gamma" and arguments[0] % 1)
        ):
            raise refusal(node, "its law")
        dormancy = number(node, dormancies[0]) if dormancies else 1
        if not rule.dormancy and dormancy not in (0, 1) and sum(map(waits, holders)) > 1:
            raise refusal(node, "the dormancies of its nested groups, which multiply")
        if dormancy != 1 and node.name in never_dormant:
            losses.add(Loss.HOT_SPARES, [node.name])
        attributes = f"{_LAWS[law.distribution.family].format(*arguments)} dorm={dormancy}"
        phases = {"exponential": 1, "gamma": int(arguments[0])}.get(law.distribution.family)
        return attributes + upkeep(node, care, phases) if care else attributes

    def upkeep(node: Node, care: Maintenance, phases: int | None) -> str:
        """Its attributes. Tests and replacements are inspection gates, which notice the last phase or the first."""
        tests, replacements = values.schedules(node.name, care)
        schedule = tests or replacements
        if (
            not care.is_basic
            or (care.repair and care.repair.family != "exponential")
            or (schedule and (not phases or schedule.first not in (0, schedule.interval)))
            or (replacements and (tests or care.repair))
        ):
            raise refusal(node, "its maintenance")
        rate = number(node, care.repair.arguments[0]) if care.repair else None
        if rate == 0:
            raise refusal(node, "a repair that never ends")
        if schedule:
            gate = names.fresh(node.name + "_inspection")
            lines.append(f'"{gate}" insp{schedule.interval!r} "{names.of(node.name)}";')
        return f" repair={rate}" * bool(rate) + f" interval={phases if tests else 1}" * bool(schedule)

    _, question = prepare(study, Query(), Needs(one_top=True, one_prior=False, gives_chances=False))
    never_dormant = _never_dormant(system, question.top)
    lines = [f'toplevel "{names.of(question.top)}";']
    for name, node in reversed(list(system.nodes.items())):
        rule = node.rule
        if isinstance(rule, Component):
            body = component(node, rule)
            lines += [
                f'"{names.fresh(name + "_fdep")}" fdep {inputs(node, (each.event,))} "{names.of(name)}";'
                for each in rule.causes + rule.followed
            ]
        elif isinstance(rule, Gate) and not rule.coverage:
            count = len(rule.inputs)
            kind = {count: "and", 1: "or"}.get(rule.needs, f"{rule.needs}of{count}")
            body = f"{kind} {inputs(node, rule.inputs)}"
        elif isinstance(rule, Standby) and not rule.switch:
            body = f"wsp {inputs(node, rule.inputs)}"
        elif isinstance(rule, Order):
            body = f"{rule.form}{'-excl' if rule.strict else ''} {inputs(node, rule.inputs)}"
        elif isinstance(rule, Restriction):
            body = f"{'seq' if rule.in_order else 'mutex'} {inputs(node, rule.inputs)}"
        else:
            raise refusal(node, "its kind of gate")
        lines.append(f'"{names.of(name)}" {body};')
    for warning in names.warnings("names"):
        study.run.warn(warning)
    return "\n".join(lines) + "\n"


def _worse_state(node: Node) -> Event | None:
    """The event for which the name of a node of two states stands."""
    return Event(node.name, (node.states.worst,)) if len(node.states) == 2 else None


def _never_dormant(system: System, top: str) -> set[str]:
    """In Galileo: all that makes up a spare which shares an event with the top's own tree."""

    def module(name: str) -> set[str]:
        met, seen = [name], {name}
        for each in met:  # grows
            node = system.nodes[each]
            if not isinstance(node.rule, Standby | Component):
                met += set(node.parents) - seen
                seen.update(node.parents)
        return seen

    active = module(top)
    groups = (node for node in system.nodes.values() if isinstance(node.rule, Standby))
    spares = (module(spare) for group in groups for spare in group.parents[1:])
    return {name for spare in spares if not active.isdisjoint(spare) for name in spare}


GALILEO = Writer(
    "Galileo",
    _as_galileo,
    holds=(
        *("nodes", "top", "failure", "reliability", "life", *within("life", "exponential", "weibull", "lognormal")),
        *("and", "or", "atleast", "of", "k_of_n", "series", "parallel", "pand", "por", "strict"),
        "repair.exponential",
        *("dependencies", *within("dependencies", "trigger", "dependents", "probability")),
        *("restrictions", *within("restrictions", "in_order", "exclusive")),
    ),
    in_part={
        **dict.fromkeys(("probabilities", "modes", "ordered", "failed_states"), "of two states"),
        **dict.fromkeys(("standby", "dormancy"), "unless a spare also feeds the top's own tree"),
        "life.gamma": "of a whole shape",
        "repair": "at a constant rate",
        "test_interval": "for constant rates and gamma lives",
        "first_test": "if it is one interval",
        "replace_every": "for constant rates and gamma lives, with no other maintenance",
    },
)
