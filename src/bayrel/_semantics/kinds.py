"""What each kind of rule means. Commands ask `System`, which asks here; none of them tests a rule's class."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from bayrel._model.expressions import Expression
from bayrel._model.forms import COVERAGES
from bayrel._model.nodes import (
    Alike,
    Chances,
    Combination,
    Component,
    Connection,
    Event,
    Ever,
    Gate,
    Law,
    LoadSharing,
    Lookup,
    Markov,
    Modes,
    Node,
    NoisyOr,
    Order,
    Parity,
    Phases,
    Restriction,
    Snapshot,
    Standby,
    Table,
    lives_of,
)
from bayrel._model.tables import DenseRows

R = TypeVar("R")
Style = Literal["tree", "blocks", "network"]


class Recovery(Enum):
    """When a node can work again."""

    NEVER = auto()
    ALWAYS = auto()
    WITH_EVENTS = auto()  # when one of its input events can pass
    WITH_STATES = auto()  # when one of its parents can improve
    WITH_ROWS = auto()  # that, or when a worse parent leads to a better row


class Amount(NamedTuple):
    """A value from zero up that is neither a state's probability nor an argument of a life."""

    key: str
    value: Expression
    high: float = 1e308


class Kind(Generic[R]):
    """The defaults are those of a gate without memory or chance."""

    remembers = False  # its state rests on the past
    governs = False  # it bears on how its inputs age or fail
    starts_afresh = True  # it is as new once all beneath it is replaced
    is_monotone = True  # it gets no better as more of its input events hold
    caption = ""

    def has_chance(self, rule: R) -> bool:
        """Whether its parents leave its state open."""
        return bool(self.laws(rule) or self.hidden_causes(rule))

    def laws(self, rule: R) -> Sequence[Law]:
        """Those from which its state is drawn."""
        return ()

    def plain_rows(self, rule: Any) -> DenseRows | None:
        """Its `laws` as one array, where they are nothing but numbers."""
        return None

    def hidden_causes(self, rule: R) -> Sequence[Chances]:
        """For each input, and then for any leak: the chances that it does not fail the gate outright, and does."""
        return ()

    def amounts(self, rule: R) -> Iterator[Amount]:
        return iter(())

    def needs_solver(self, rule: R) -> bool:
        """Whether its probabilities at one time have no closed form."""
        return self.remembers

    def recovery(self, rule: R) -> Recovery:
        return Recovery.WITH_EVENTS

    def inputs(self, rule: R) -> Sequence[Event | str]:
        """The events, or the whole nodes, that it reads."""
        return rule.inputs  # type: ignore[attr-defined]

    def fails_at(self, rule: R) -> int | None:
        """If it counts its failed inputs: how many fail it."""
        return None

    def is_series(self, rule: R) -> bool:
        """Whether it has failed just when any input event holds."""
        return False

    def coverage(self, rule: R) -> Expression | None:
        return None

    def symbol(self, rule: R) -> str:
        return "table"

    def style(self, rule: R) -> Style:
        """The picture in which it is usually drawn."""
        return "tree"


class _Component(Kind[Component]):
    def has_chance(self, rule: Component) -> bool:
        return True

    def laws(self, rule: Component) -> Sequence[Law]:
        return (rule.law,)

    def amounts(self, rule: Component) -> Iterator[Amount]:
        if rule.dormancy:
            yield Amount("dormancy", rule.dormancy)
        if isinstance(rule.law, Markov):
            yield from (Amount("rate", each.rate) for each in rule.law.transitions)
        for key in COVERAGES if rule.maintenance else ():
            if value := getattr(rule.maintenance, key):
                yield Amount(key, value, 1.0)
        if rule.share and rule.share.group.beta_detected:
            yield Amount("beta_detected", rule.share.group.beta_detected, 1.0)

    def needs_solver(self, rule: Component) -> bool:
        law, maintenance = rule.law, rule.maintenance
        if isinstance(law, Markov) or (maintenance and not maintenance.is_basic):
            return True
        has_modes = isinstance(law, Modes) or (isinstance(law, Chances) and len(law.values) > 2)
        if rule.followed or (rule.causes and (maintenance or has_modes)):
            return True
        restored = maintenance is not None and bool(maintenance.repair or maintenance.test_interval)
        if not restored and not isinstance(law, Modes):
            return False
        if any(life.distribution.family != "exponential" for life in lives_of(law)):
            return True
        if maintenance is None or maintenance.repair is None:
            return False
        return maintenance.repair.family != "exponential" or maintenance.test_interval is not None

    def recovery(self, rule: Component) -> Recovery:
        return Recovery.ALWAYS if rule.maintenance or isinstance(rule.law, Markov) else Recovery.WITH_EVENTS

    def inputs(self, rule: Component) -> Sequence[Event]:
        return [cause.event for cause in rule.causes + rule.followed]


class _Covered(Kind[Any]):
    def hidden_causes(self, rule: Gate | Connection) -> Sequence[Chances]:
        return () if rule.coverage is None else [Chances((rule.coverage, None), None)] * len(rule.inputs)

    def coverage(self, rule: Gate | Connection) -> Expression | None:
        return rule.coverage

    def style(self, rule: Gate | Connection) -> Style:
        return "tree" if rule.form in ("and", "or", "atleast", "not") else "blocks"


class _Gate(_Covered):
    def fails_at(self, rule: Gate) -> int | None:
        return None if rule.form in ("not", "house") else rule.needs

    def is_series(self, rule: Gate) -> bool:
        return rule.needs == 1

    def symbol(self, rule: Gate) -> str:
        if rule.form == "not":
            return "NOT"
        return {len(rule.inputs): "AND", 1: "OR"}.get(rule.needs, f"{rule.needs}/{len(rule.inputs)}")


class _Connection(_Covered):
    def symbol(self, rule: Connection) -> str:
        return "paths"


class _Parity(Kind[Parity]):
    is_monotone = False

    def recovery(self, rule: Parity) -> Recovery:
        return Recovery.ALWAYS

    def symbol(self, rule: Parity) -> str:
        return "XOR"


class _Lookup(Kind[Any]):
    is_monotone = False

    def recovery(self, rule: Any) -> Recovery:
        return Recovery.WITH_STATES

    def style(self, rule: Any) -> Style:
        return "network"


class _Combination(_Lookup):
    is_monotone = True

    def symbol(self, rule: Combination) -> str:
        return rule.form


class _Table(_Lookup):
    starts_afresh = False

    def has_chance(self, rule: Table) -> bool:
        return True

    def laws(self, rule: Table) -> Sequence[Law]:
        return [row.law for row in rule.rows]

    def plain_rows(self, rule: Table) -> DenseRows | None:
        return rule.rows if isinstance(rule.rows, DenseRows) else None

    def recovery(self, rule: Table) -> Recovery:
        return Recovery.WITH_ROWS


class _NoisyOr(Kind[NoisyOr]):
    starts_afresh = False

    def hidden_causes(self, rule: NoisyOr) -> Sequence[Chances]:
        return [Chances((None, chance), None) for chance in (*rule.strengths, rule.leak) if chance is not None]

    def symbol(self, rule: NoisyOr) -> str:
        return "noisy"


class _Standby(Kind[Standby]):
    remembers = governs = True
    starts_afresh = False  # a spare stays in service
    caption = "standby"

    def amounts(self, rule: Standby) -> Iterator[Amount]:
        yield Amount("dormancy", rule.dormancy)
        if rule.switch:
            yield Amount("switch", rule.switch, 1.0)

    def fails_at(self, rule: Standby) -> int:
        return len(rule.inputs)

    def symbol(self, rule: Standby) -> str:
        return "spare"


class _LoadSharing(Kind[LoadSharing]):
    remembers = governs = True
    caption = "shared load"

    def amounts(self, rule: LoadSharing) -> Iterator[Amount]:
        return (Amount("factor", factor) for factor in rule.factors)

    def fails_at(self, rule: LoadSharing) -> int:
        return rule.needs

    def symbol(self, rule: LoadSharing) -> str:
        return "load"


class _Order(Kind[Order]):
    remembers = True

    def symbol(self, rule: Order) -> str:
        return rule.form


class _Phases(Kind[Phases]):
    remembers = governs = True
    starts_afresh = False
    caption = "phased mission"

    def amounts(self, rule: Phases) -> Iterator[Amount]:
        return (Amount("stress", factor) for _, factors in rule.stress for factor in factors)

    def recovery(self, rule: Phases) -> Recovery:
        return Recovery.NEVER

    def symbol(self, rule: Phases) -> str:
        return "phases"


class _Restriction(Kind[Restriction]):
    remembers = governs = True


class _Record(Kind[Snapshot | Ever]):
    remembers = True

    def recovery(self, rule: Snapshot | Ever) -> Recovery:
        return Recovery.NEVER


KINDS: dict[type, Kind[Any]] = {
    Component: _Component(),
    Gate: _Gate(),
    Alike: Kind(),
    Connection: _Connection(),
    Parity: _Parity(),
    Combination: _Combination(),
    Lookup: _Lookup(),
    Table: _Table(),
    NoisyOr: _NoisyOr(),
    Standby: _Standby(),
    LoadSharing: _LoadSharing(),
    Order: _Order(),
    Phases: _Phases(),
    Restriction: _Restriction(),
    Snapshot: _Record(),
    Ever: _Record(),
}


def kind_of(node: Node) -> Kind[Any]:
    return KINDS[type(node.rule)]


def has_chance(node: Node) -> bool:
    return KINDS[type(node.rule)].has_chance(node.rule)
