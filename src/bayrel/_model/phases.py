"""Read a phased mission."""

from collections.abc import Collection, Sequence

from bayrel._errors import suggest
from bayrel._model.document import Subject, place_of
from bayrel._model.drafts import Draft
from bayrel._model.expressions import Expression, Number, number
from bayrel._model.nodes import Event, Phases
from bayrel._model.parameters import ValueReader


def read_phases(values: ValueReader, draft: Draft, needs: Sequence[Event], names: Collection[str]) -> Phases:
    """`names` are those of the model's nodes, any of which may be stressed."""
    ends: list[Expression] = []
    stress: dict[str, list[Expression]] = {}
    latest = 0.0
    for index, fields in enumerate(draft.fields["phases"]):
        subject = Subject(f"{draft.subject.title}, phase {index + 1}", place_of(fields, draft.subject))
        title = f"{draft.name}.phase{index + 1}"
        if "until" in fields or index < len(needs) - 1:
            ends.append(end := values.amount(subject.need(fields, "until"), subject, f"{title}.until"))
            if isinstance(end, Number):
                if end.value <= latest:
                    cause = (
                        f"must end after {latest:g}, not at {end.value:g}. Each time counts from the mission's start"
                    )
                    raise subject.error(cause, fields["until"])
                latest = end.value
        for key, factor in subject.mapping(fields.get("stress") or {}, '"stress"').items():
            if (name := subject.name(key, "a stressed node")) not in names:
                raise subject.error(f'stresses "{name}", which is not defined.{suggest(name, names)}', key)
            factors = stress.setdefault(name, [number(1)] * len(needs))
            factors[index] = values.amount(factor, subject, f"{title}.stress.{name}")
    return Phases(tuple(needs), tuple(ends), tuple((name, tuple(factors)) for name, factors in stress.items()))
