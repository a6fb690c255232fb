"""Common-cause groups: each becomes events that fail several members at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from bayrel import _limits
from bayrel._errors import LimitError
from bayrel._model.components import read_chances
from bayrel._model.document import Subject, is_list
from bayrel._model.expressions import Expression, Number, call, number, total
from bayrel._model.forms import COVERAGES, TIES
from bayrel._model.nodes import (
    Cause,
    Chances,
    Component,
    Event,
    Group,
    Life,
    Lookup,
    Maintenance,
    Markov,
    Modes,
    Node,
    Row,
    Share,
    Strike,
    Table,
    Threshold,
)
from bayrel._model.parameters import ValueReader
from bayrel._model.states import BINARY, FAILED, States

_MODELS = ("beta", "mgl", "alpha", "phi")
_MOST_EVENTS = 250  # every subset of eight members; a larger group is drawn member by member
_ZERO, _ONE = number(0), number(1)


def read_group(
    name: str, fields: Mapping[str, Any], members: Sequence[Node], values: ValueReader, subject: Subject
) -> Group:
    subject.allow(fields, TIES["common_causes"])
    models = [key for key in _MODELS if key in fields]
    if len(models) != 1:
        raise subject.error('needs exactly one of "beta", "mgl", "alpha" and "phi"')
    (model,), size, written = models, len(members), subject.need(fields, models[0])
    if "staggered" in fields and model != "alpha":
        raise subject.error(': "staggered" goes only with "alpha"', fields["staggered"])
    if fields.get("split", "hazard") not in ("hazard", "probability"):
        raise subject.error(': "split" must be hazard or probability', fields["split"])
    if model != "beta" and size > _limits.GROUP_MEMBERS:
        cause = f"{subject.title} has more than {_limits.GROUP_MEMBERS} members; only a beta factor takes so many"
        raise LimitError(cause, subject.place)
    needed = {"beta": 1, "mgl": size - 1, "alpha": size, "phi": size}[model]
    if is_list(written) and len(list(written)) != needed:
        cause = f'has {size} members, so "{model}" needs {needed} factor{"s" * (needed > 1)}, not {len(list(written))}'
        raise subject.error(cause, written)
    alphas, title = None, f"{name}.{model}"
    if model == "alpha":
        alphas = read_chances(values, written, size, subject, title)
        factors = Chances(alphas, None).explicit
        model = "staggered" if subject.flag(fields.get("staggered", False), "staggered") else model
        shares = _alpha_shares(factors, model == "staggered")
    else:
        entries = list(written) if is_list(written) else [written]
        if len(entries) != needed:
            raise subject.error(f'has {size} members, so "{model}" needs a list of {needed} factors', written)
        factors = [values.probability(each, subject, title + f"[{i}]" * (needed > 1)) for i, each in enumerate(entries)]
        beta = [call("-", _ONE, factors[0]), *[_ZERO] * (size - 2), factors[0]]
        shares = beta if model == "beta" else factors if model == "phi" else _greek_shares(factors)
    if any(map(values.is_timed, factors)):
        raise subject.error(f': "{model}" cannot depend on the time t', written)
    law = _shared_law(members[:1] if values.names_all else members, subject, fields["members"])
    if isinstance(law, Modes) and fields.get("split") == "probability":
        raise subject.error(': modes compete by their hazards, so "split" must be hazard', fields["split"])
    beta_detected = _beta_detected(name, fields, members[:1] if values.names_all else members, values, subject)
    splits_probability = fields.get("split") == "probability"
    return Group(
        name, model, law, tuple(shares), alphas, tuple(factors), splits_probability, subject.place, beta_detected
    )


def _beta_detected(
    name: str, fields: Mapping[str, Any], members: Sequence[Node], values: ValueReader, subject: Subject
) -> Expression | None:
    """A common cause is of one kind for all members, so they must share their coverages."""
    plans = [getattr(member.rule, "maintenance", None) or Maintenance() for member in members]
    for member, plan in zip(members, plans, strict=True):
        for key in (key for key in COVERAGES if getattr(plan, key) != getattr(plans[0], key)):
            cause = f': its members must have the same "{key}", but "{members[0].name}" and "{member.name}" differ'
            raise subject.error(f"{cause}. If it is uncertain, let all name one parameter", fields["members"])
    if "beta_detected" not in fields:
        return None
    if "beta" not in fields or not plans[0].diagnostic_coverage:
        cause = ': "beta_detected" needs "beta", and members with a "diagnostic_coverage"'
        raise subject.error(cause, fields["beta_detected"])
    return values.amount(subject.need(fields, "beta_detected"), subject, f"{name}.beta_detected", 1.0)


def _per_subset(share: Expression, size: int, k: int) -> Expression:
    return call("/", share, number(math.comb(size - 1, k - 1)))


def _alpha_shares(alphas: Sequence[Expression], staggered: bool) -> list[Expression]:
    weights = [alpha if staggered else call("*", number(k), alpha) for k, alpha in enumerate(alphas, 1)]
    return [
        _ZERO if alpha == _ZERO else _per_subset(call("/", weight, total(weights)), len(alphas), k)
        for k, (alpha, weight) in enumerate(zip(alphas, weights, strict=True), 1)
    ]


def _greek_shares(letters: Sequence[Expression]) -> list[Expression]:
    shares: list[Expression] = []
    reached: Expression = _ONE
    for k, letter in enumerate([*letters, _ZERO], 1):
        never = _ZERO in letters[: k - 1] or (isinstance(letter, Number) and letter.rest == 0)
        shares.append(_ZERO if never else _per_subset(call("*", reached, call("-", _ONE, letter)), len(letters) + 1, k))
        reached = call("*", reached, letter)
    return shares


def _shared_law(members: Sequence[Node], subject: Subject, near: object) -> Chances | Life | Modes:
    laws, first = [], members[0]
    for member in members:
        rule = member.rule
        law = rule.law if isinstance(rule, Component) else None
        if isinstance(law, Markov):
            cause = f': "{member.name}" has transitions, which no factor can split. Write the cause as a dependency'
            raise subject.error(cause, near)
        if isinstance(law, Threshold):
            cause = f': "{member.name}" has a level, which no factor can split. Let the members share a per_unit load'
            raise subject.error(cause, near)
        if not (isinstance(law, Modes) or (isinstance(law, Chances | Life) and len(member.states) == 2)):
            raise subject.error(f': its member "{member.name}" must be a component of two states, or with modes', near)
        assert isinstance(rule, Component)
        if rule.share:
            raise subject.error(f': "{member.name}" is already a member of "{rule.share.group.name}"', near)
        if isinstance(law, Chances):  # in the order working, failed
            law = replace(law, values=law.values[:: -1 if member.states.best else 1])
        laws.append(law)
        if _essence(law, member.states) != _essence(laws[0], first.states):
            cause = (
                f': its members must have the same law, but "{first.name}" and "{member.name}" differ. '
                "If they are uncertain, let all name one parameter"
            )
            raise subject.error(cause, near)
    return laws[0]


def _essence(law: Chances | Life | Modes, states: States) -> object:
    if isinstance(law, Modes):
        return {mode: life.distribution for mode, life in zip(states.names[1:], law.lives, strict=True)}
    if isinstance(law, Life):
        return law.distribution
    works, fails = law.values
    return fails.value if isinstance(fails, Number) else works.rest if isinstance(works, Number) else law.values


def cause_events(group: Group, members: Sequence[Node], subject: Subject) -> tuple[list[Node], list[list[Cause]]]:
    """The nodes that stand for the common causes, and what fails each member."""
    sizes = [k for k, share in enumerate(group.shares, 1) if k > 1 and share != _ZERO]
    sizes = [len(members)] if group.beta_detected else sizes
    modes = members[0].states.names[1:] if isinstance(group.total, Modes) else ()
    if sum(math.comb(len(members), k) for k in sizes) > _MOST_EVENTS:
        if modes:
            cause = f"has modes and more than {_MOST_EVENTS} subsets of members; use a beta factor, or fewer members"
            raise LimitError(f"{subject.title} {cause}", subject.place)
        return _member_by_member(group, members)
    nodes: list[Node] = []
    causes: list[list[Cause]] = [[] for _ in members]
    for subset in (subset for k in sizes for subset in combinations(range(len(members)), k)):
        struck = "all" if 8 < len(subset) == len(members) else ", ".join(members[i].name for i in subset)
        for mode in range(len(modes)) if modes else [None]:
            name = f"{group.name}[{struck}]" if mode is None else f"{group.name}[{struck}: {modes[mode]}]"
            share = Share(group, len(subset), mode)
            nodes.append(Node(name, BINARY, Component(share.law, share=share), group.place, nested=True))
            for i in subset:
                states = members[i].states
                state = states.worst if mode is None else states.names.index(modes[mode])
                causes[i].append(Cause(Event(name, FAILED), False, state))
    return nodes, causes


def _member_by_member(group: Group, members: Sequence[Node]) -> tuple[list[Node], list[list[Cause]]]:
    """By symmetry, the chance that the next member is struck depends only on how many were so far.

    A tally's state is 0 if no common cause came, else one more than the members struck so far.
    """
    tally = f"{group.name}[any]"
    nodes = [Node(tally, BINARY, Component(Strike(group)), group.place, nested=True)]
    causes = []
    for before, member in enumerate(members):
        spared = Row(((0,),), Chances((None, _ZERO), group.place))
        rows = [spared, *(Row(((1 + struck,),), Strike(group, before, struck)) for struck in range(before + 1))]
        struck, every = f"{group.name}[{member.name} struck]", tuple(range(before + 2))
        nodes.append(
            Node(struck, BINARY, Table((tally,), tuple(rows), ((every,),)), group.place, nested=True, hidden=True)
        )
        counted = Lookup((tally, struck), ((every,), tuple((i, i and i + 1) for i in every)))
        tally = f"{group.name}[struck up to {member.name}]"
        nodes.append(Node(tally, States(tuple(map(str, range(before + 3)))), counted, nested=True, hidden=True))
        causes.append([Cause(Event(struck, FAILED), False, member.states.worst)])
    return nodes, causes
