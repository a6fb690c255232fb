"""What the columns of a gate table or an event table hold, by their headings."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bayrel._data.sheet import heading_key
from bayrel._model.time_units import hours_in

TIMES = ("mtbf", "repair time", "test interval", "first test", "mission time")
RATES = ("rate", "fit", "repair rate")
LAWS = ("probability", "rate", "fit", "mtbf")
_WORDS = {
    "name": "name,id,identifier,gate name,gate id,event name,event id,basic event,basic event name,basic event id,"
    "be,be name,node,node name,event,gate,output,tag,gate/event,code",
    "type": "type,gate type,event type,node type,logic,gate logic,logic type,kind,operator,op,model,model type",
    "inputs": "inputs,input,in,children,child,arguments,argument,args,operands,input events,gate inputs,input name,"
    "input id,child name,child id,input gates/events",
    "parent": "parent,parents,parent gate,parent id,parent name",
    "k": "k,m,min,minimum,vote,votes,vote number,threshold,at least,atleast",
    "label": "description,desc,label,title,text,gate description,event description",
    "probability": "probability,prob,p,q,unavailability,failure probability,probability of failure,pfd,value,mean,"
    "failure,point estimate,calc prob",
    "rate": "rate,failure rate,lambda,λ,fr",
    "fit": "fit,fits",
    "mtbf": "mtbf,mttf,mean life",
    "repair time": "mttr,repair time,mean time to repair,mean repair time,mdt",
    "repair rate": "repair rate,mu,μ",
    "test interval": "test interval,proof test interval,inspection interval,ti",
    "first test": "first test,time to first test",
    "mission time": "mission time,mission,mtime,exposure,exposure time,time at risk,time",
    "error factor": "error factor,ef",
    "remark": "note,notes,comment,comments,remark,remarks,source,reference,system,#,no,nr,row,page",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split(",")}
_NOTED = re.compile(r"(.+?) ?(?:[(\[](.*)[)\]]|((?:/|\bper |\bin |%).*))")
_PER = re.compile(
    r"(?:1|failures?|f)? ?(?:/|per ) ?(1e[0-9]{1,2}|10\^[0-9]{1,2}|million|billion)? ?(\w+)|([a-z]+)(?:\^?-1|⁻¹)"
)
_MULTIPLES = {"million": 1e6, "billion": 1e9}


class Column(NamedTuple):
    role: str  # empty if it is not known
    unit: str = ""


def _column(heading: str) -> Column:
    text = heading_key(heading[:200])
    readings = [(text, "")]
    if noted := _NOTED.fullmatch(text.replace("_", " ")):
        readings.append((noted[1], noted[2] or noted[3] or ""))
    if len(parts := re.split(r"[_ ](?=[^_ ]+$)", text)) == 2 and (hours_in(parts[1]) or parts[1] == "fit"):
        readings.append((parts[0], parts[1]))
    for word, unit in readings:
        word = " ".join(re.sub(r"[-_.:?*]", " ", word).split())
        numbered = re.fullmatch(r"(.+?) ?#?[0-9]+", word)
        if role := _ROLES.get(word) or (numbered and _ROLES.get(numbered[1]) == "inputs" and "inputs"):
            return Column(role, unit.removeprefix("in ").strip())
    return Column("")


def columns_of(cells: Sequence[str]) -> list[Column] | None:
    """None if they are no header. Columns with no heading after one of inputs hold more of those."""
    columns = [*map(_column, cells)]
    for index, cell in enumerate(cells):
        if index and not cell and columns[index - 1].role == "inputs":
            columns[index] = columns[index - 1]
    roles, words = [each.role for each in columns], [*map(heading_key, cells)]
    if "name" not in roles and {"parent", "inputs"} <= set(roles):  # a row for each link
        columns[roles.index("parent")] = Column("name")
    elif roles.count("name") > 1 and "type" not in roles and "gate" in words[roles.index("name") + 1 :]:
        columns[words.index("gate")] = Column("type")
    roles = [each.role for each in columns]
    has_logic = "type" in roles and ("inputs" in roles or "parent" in roles)
    return columns if "name" in roles and (has_logic or any(each in roles for each in LAWS)) else None


def scale_of(role: str, unit: str) -> float | None:
    """What takes a number in this unit to a share, to hours, or to a rate an hour. None if the unit does not fit."""
    unit = heading_key(unit).removesuffix(".")
    if role in TIMES:
        return hours_in(unit)
    if role not in RATES:
        return {"%": 0.01, "percent": 0.01, "-": 1.0, "mean": 1.0, "per demand": 1.0, "/d": 1.0}.get(unit)
    if unit in ("fit", "fits", "fpmh"):
        return 1e-6 if unit == "fpmh" else 1e-9
    per = _PER.fullmatch(unit)
    if not (hours := hours_in(per[2] or per[3] if per else unit)):
        return None
    multiple = per[1] if per and per[1] else "1"
    return 1 / (hours * (_MULTIPLES.get(multiple) or float(multiple.replace("10^", "1e"))))
