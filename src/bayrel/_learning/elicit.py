"""Fit a model's tables to an expert's statements."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from bayrel._data.sheet import Sheet
from bayrel._data.statements import read_statements
from bayrel._errors import InputError
from bayrel._inference.prepare import Needs, prepare
from bayrel._inference.question import Query
from bayrel._inference.study import Study
from bayrel._results.learned import Elicited, Stated
from bayrel._semantics.build import build
from bayrel._semantics.system import System


def elicit(
    study: Study, query: Query, sheets: Sequence[Sheet], warnings: list[str], adopt: Callable[[System], Any]
) -> Elicited:
    from bayrel._learning.statements import MET, Fitting

    study, question = prepare(study, query, Needs(one_time=True, gives_chances=False))
    system, time = study.system, question.time
    statements = read_statements(sheets, system, warnings)
    for warning in warnings:
        study.run.warn(warning)
    fitting = Fitting(study.values, study.compiler, statements, time, study.run.budget)
    tables, gap = fitting.fitted(range(len(statements)))
    if gap > 100 * MET:
        clash = [statements[i] for i in fitting.contradiction()]
        shown = "; ".join(f"{each.text(system)} = {each.probability:g} (line {each.place.line})" for each in clash)
        cause = (
            "these statements contradict each other in this model" if clash[1:] else "no tables of this model can meet"
        )
        raise InputError(f"{cause}: {shown}", clash[0].place)
    numbers = zip(statements, fitting.chances(fitting.start).tolist(), fitting.chances(tables).tolist(), strict=True)
    return Elicited(
        statements=tuple(Stated(each.text(system), each.probability, *chances) for each, *chances in numbers),
        _model=adopt(replace(build(fitting.document(tables)), data=system.data)),
        **study.common(False),
    )
