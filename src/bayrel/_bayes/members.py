"""Each group's and each unit's own draws, as further parameters after the model's."""

from dataclasses import replace

from bayrel._data.observations import Context, Observations, conditions_read
from bayrel._errors import InputError, Place
from bayrel._model.distributions import Distribution
from bayrel._model.expressions import Call, Expression, Name, call, number
from bayrel._model.forms import UNIT
from bayrel._model.parameters import Parameter
from bayrel._semantics.conditions import Conditions, conditions_under
from bayrel._semantics.system import System
from bayrel._values.values import Values


class Members:
    """`values` is the tape of the model with them. A matrix of draws has their rows last, so that whatever is not
    about the data reads its first rows, as of a model without any."""

    def __init__(self, values: Values, observations: Observations) -> None:
        system = self._system = replace(values.system, own=frozenset()) if values.system.own else values.system
        self._by_entry = {entry: each for each in system.parameters.values() for entry in each.entries}
        self._priors = {
            name: conditions_under(system, each.definition)
            for name, each in system.parameters.items()
            if isinstance(each.definition, Distribution) and (each.per or each.per_unit)
        }
        self._contexts: dict[str, dict[str, tuple[Context, Place]]] = {name: {} for name in self._priors}
        for row, place in observations.places.items() if self._priors else ():
            if row.context.groups or row.context.unit:
                self._note(conditions_read(system, row), row.context, place)
        added = {
            each.name: each
            for name, own in self._contexts.items()
            for each in (self._member(system.parameters[name], label, context) for label, (context, _) in own.items())
        }
        self.entries = [entry for each in added.values() for entry in each.entries]
        self.owners = {f"{name}[{label}]": name for name, own in self._contexts.items() for label in own}
        is_same = not added and system is values.system
        self.values = values if is_same else Values(replace(system, parameters={**system.parameters, **added}))
        self._inputs: dict[str, list[int]] = {}
        for latent, input_ in zip(self.values.latents, self.values.latent_inputs, strict=True):
            self._inputs.setdefault(latent.parameter.name, []).append(input_)
        self._by_column: dict[tuple[str, bool], list[str]] = {}
        for name in self._priors:
            parameter = system.parameters[name]
            self._by_column.setdefault((parameter.per or UNIT, parameter.per_unit), []).append(name)

    def _note(self, read: Conditions, context: Context, place: Place) -> None:
        for name in (*read.grouped, *(read.per_unit if context.unit else ())):
            column, prior = self._system.parameters[name].per or UNIT, self._priors[name]
            label = self._label(name, context)
            first, where = self._contexts[name].setdefault(label, (context, place))
            mine, theirs = ({**dict(each.covariates), **dict(each.groups)} for each in (context, first))
            # A unit is in one group, whether or not its prior says so.
            for other in (*prior.covariates, *(prior.columns if name in read.grouped else read.columns)):
                if mine[other] != theirs.get(other, mine[other]):
                    shown = [
                        f"{each[other]:g}" if other in prior.covariates else each[other] for each in (mine, theirs)
                    ]
                    cause = (
                        f'column "{other}": {column} "{label}" has {shown[0]} here, but {shown[1]} in {where}, and it '
                        f'has one draw of "{name}". If these are two, give each {column} a label of its own'
                    )
                    raise InputError(cause, place)

    def _label(self, name: str, context: Context) -> str:
        column = self._system.parameters[name].per
        return dict(context.groups)[column] if column else context.unit

    def _member(self, parameter: Parameter, label: str, context: Context) -> Parameter:
        assert isinstance(parameter.definition, Distribution)
        done: dict[Expression, Expression] = {}
        arguments = tuple(self._within(each, context, done) for each in parameter.definition.arguments)
        definition = Distribution(parameter.definition.family, arguments)
        return replace(parameter, name=f"{parameter.name}[{label}]", definition=definition, per=None, per_unit=False)

    def _within(self, value: Expression, context: Context, done: dict[Expression, Expression]) -> Expression:
        """As it is for the rows of this context."""
        if value not in done:
            done[value] = value
            if isinstance(value, Call):
                done[value] = call(value.function, *(self._within(each, context, done) for each in value.arguments))
            elif isinstance(value, Name) and (owner := self._by_entry.get(value.name)):
                if owner.is_covariate:
                    done[value] = number(dict(context.covariates)[owner.name])
                elif owner.name in self._priors:
                    index = value.name.removeprefix(owner.name)
                    done[value] = Name(f"{owner.name}[{self._label(owner.name, context)}]{index}")
                elif not isinstance(own := owner.definition, Distribution):
                    if owner.size and isinstance(own, Call):
                        own = own.arguments[owner.entries.index(value.name)]
                    if (found := self._within(own, context, done)) != own:
                        done[value] = found
        return done[value]

    def inputs(self, column: str, label: str, per_unit: bool = False) -> list[tuple[int, int]]:
        """The number of each of the model's latent variables that this label has its own of, with that one's."""
        names = (name for name in self._by_column.get((column, per_unit), ()) if label in self._contexts[name])
        pairs = (zip(self._inputs[name], self._inputs[f"{name}[{label}]"], strict=True) for name in names)
        return [pair for own in pairs for pair in own]

    def asked(self) -> list[tuple[int, int]]:
        """Likewise, for the groups and the unit that the question is about."""
        at = self._system.at
        return [pair for each in at.items() for per_unit in (False, True) for pair in self.inputs(*each, per_unit)]


def for_rows(system: System) -> System:
    """The model as the data's rows read it. What the question has set in service is not theirs."""
    if not (system.covariates or system.group_columns or any(each.per_unit for each in system.parameters.values())):
        return system
    own = {name for name, each in system.parameters.items() if each.is_covariate or each.per}
    pinned = {name: value for name, value in system.pinned.items() if name not in own}
    return replace(system, by_row=True, own=frozenset(), pinned=pinned)
