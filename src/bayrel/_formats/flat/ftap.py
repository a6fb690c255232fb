"""The FTAP files that CAFTA exports: gates until ENDTREE, the tops after PROCESS, and probabilities after IMPORT."""

from functools import partial

from bayrel._errors import InputError, Place
from bayrel._formats.flat.logic import INITIATOR, Gate, Logic, kind_of, unknown_kind
from bayrel._model.document import Fields, Text, text_at
from bayrel._model.expressions import NUMERAL

_SECTIONS = ("ENDTREE", "PROCESS", "IMPORT", "LIMIT", "MAXSIZE")


def read_ftap(text: str, file: str, logic: Logic) -> None:
    section, gates = "", list[Gate]()
    for number, line in enumerate(text.split("\n"), 1):
        words = [text_at(word, Place(file, number)) for word in line.split()]
        if not words or words[0][0] in "*;":
            continue
        if words[0].upper() in _SECTIONS and (section or words[0].upper() == "ENDTREE"):
            section = words.pop(0).upper()
        if section == "PROCESS":
            logic.tops += words
        elif words and (section == "IMPORT" or (section == "ENDTREE" and NUMERAL.fullmatch(words[0]))):
            if len(words) not in (2, 3) or not NUMERAL.fullmatch(words[0]):
                raise InputError("a probability and a name are needed here, as in 1.0E-03 PUMP", words[0].place)
            logic.add_event(words[1], partial(_event, logic, *words))
        elif words and section:
            if section == "ENDTREE" or not NUMERAL.fullmatch(words[0]):  # a cut-off changes no exact answer
                raise InputError(f'the instruction "{words[0]}" is not supported', words[0].place)
        elif words and gates and line[0].isspace() and words[1:2] not in (["+"], ["*"]):
            gates[-1].inputs.extend(words)
        elif words:
            if not (words[1:] and (kind := kind_of(words[1]))):
                raise unknown_kind(words[0], "".join(words[1:2]))
            gates.append(Gate(words[0], kind, words[2:]))
    for gate in gates:
        logic.add_gate(gate)


def _event(logic: Logic, value: Text, name: Text, mark: str = "") -> Fields:
    if not 0 <= float(value) <= 1:
        raise InputError(f'the event "{name}" is {value}, and so no probability', name.place)
    if mark.upper() == "I":
        logic.notes.add(INITIATOR, name)
    return Fields(failure=float(value))
