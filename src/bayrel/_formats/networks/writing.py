"""Write a model as a Bayesian network, frozen at one time."""

from collections.abc import Collection

from bayrel._formats.frozen import FROZEN_EXACTLY, Frozen
from bayrel._formats.identifiers import Identifiers, warning_of_respelling
from bayrel._formats.losses import Loss, Losses, Writer
from bayrel._formats.networks import bif, net, xdsl, xmlbif
from bayrel._formats.networks.tables import Variable
from bayrel._inference.study import Study

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_KEYWORDS = "network variable probability property type discrete default table net node potential states data label"


class _Network:
    """The frozen variables, under names that every tool takes."""

    def __init__(self, study: Study, time: float | None, losses: Losses, state_keywords: Collection[str] = ()) -> None:
        system = study.system
        self.names = names = Identifiers(_NAME, system.named, _KEYWORDS.split())
        self.variables: list[Variable] = []
        respelt_states = []
        frozen = Frozen(study, (), time, losses).variables
        for variable in frozen.values():
            states = Identifiers(rf"{_NAME}|[0-9]+", variable.states, state_keywords)
            respelt_states += states.changed
            node = system.nodes.get(variable.name)
            self.variables.append(
                Variable(
                    names.of(variable.name),
                    [*map(states.of, variable.states)],
                    [*map(names.of, variable.parents)],
                    variable.table,
                    (node.label or node.name) if node else None,
                    [*map(states.of, node.states.failed_names)] if node else (),
                )
            )
        for warning in (*names.warnings("names"), *warning_of_respelling("states", respelt_states)):
            study.run.warn(warning)
        if frozen.keys() - {parent for each in frozen.values() for parent in each.parents} != set(system.tops):
            losses.add(Loss.TOP, system.tops)
        self.title = names.fresh(system.name or "unknown")


def _as_bif(study: Study, time: float | None, losses: Losses) -> str:
    network = _Network(study, time, losses, _KEYWORDS.split())
    return bif.as_bif(network.title, network.variables)


def _as_net(study: Study, time: float | None, losses: Losses) -> str:
    network = _Network(study, time, losses)
    return net.as_net(network.title, network.variables)


def _as_xmlbif(study: Study, time: float | None, losses: Losses) -> bytes:
    network = _Network(study, time, losses)
    return xmlbif.as_xmlbif(network.title, network.variables)


def _as_xdsl(study: Study, time: float | None, losses: Losses) -> bytes:
    network = _Network(study, time, losses)
    for name in study.system.named:  # on reading, a state named "failed" joins the faults
        states = study.system.nodes[name].states
        if states.failed and any(states.names[state].casefold() == "failed" for state in states.working):
            losses.add(Loss.FAILURE, [name])
    written = [one for each in network.variables for one in xdsl.in_either_order(each, network.names.fresh)]
    if len(written) > len(network.variables):
        study.run.warn(
            "GeNIe and pyAgrum read XDSL tables in opposite orders, so helper nodes were added that make them agree. "
            "A .net file, which both open, needs none"
        )
    return xdsl.as_xdsl(network.title, written)


_HOLDS = (*FROZEN_EXACTLY, "name", "states")
_IN_PART = {"top": "if the tops are the nodes that no other uses"}
_FAULTS = dict.fromkeys(("ordered", "failed_states"), "as faults, unless a state named `failed` is none")
BIF = Writer("BIF", _as_bif, _HOLDS, _IN_PART)
NET = Writer("NET", _as_net, (*_HOLDS, "label"), _IN_PART)
XMLBIF = Writer("XMLBIF", _as_xmlbif, _HOLDS, _IN_PART)
XDSL = Writer("XDSL", _as_xdsl, (*_HOLDS, "label"), _IN_PART | _FAULTS)
