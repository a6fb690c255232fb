"""The words that people head their columns with, and write in a column of statuses."""

import re
from collections.abc import Collection
from typing import NamedTuple

from bayrel._data.sheet import heading_key


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split("|"))


_TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "seconds": "s|sec|secs|second",
        "minutes": "min|mins|minute",
        "hours": "h|hr|hrs|hour",
        "days": "d|day",
        "weeks": "wk|wks|week",
        "months": "mo|month",
        "years": "y|yr|yrs|a|year",
        "cycles": "cycle",
        "km": "kilometres|kilometers",
        "miles": "mi|mile",
    }.items()
    for spelling in (unit, *spellings.split("|"))
}
USAGE_UNITS = _words("cycles|km|miles")
_UNIT_HEADINGS = USAGE_UNITS | _words("seconds|minutes|hours|hrs|days|weeks|months|years|kilometers|kilometres")

SERIAL_NUMBERS = _words("number|num|no|nr|#")
# These may as well head row numbers, or a measurement.
DOUBTFUL_COUNTS = SERIAL_NUMBERS | _words("n|units|items|freq|frequency|cases")
COUNTS = DOUBTFUL_COUNTS | _words(
    "count|counts|cnt|qty|quantity|how many|multiplicity|occurrences|number in state|number in group|group size"
    "|case weight|case weights|unit count|anzahl|cantidad|quantité"
)
TIMES = _UNIT_HEADINGS | _words(
    "time|times|t|age|duration|life|lifetime|ttf|time to failure|time to event|failure time|survival time|end time"
    "|state end time|test time|running time|run time|runtime|operating time|service time|time in service|mileage"
    "|hours to failure|cycles to failure|age at failure|event time|futime|failure times|failure age"
)
FAILURE_FLAGS = _words("event|delta|failed|failure|fail|is failed|has failed|dead|died|event observed|uncensored")
SUSPENSION_FLAGS = _words(
    "censored|is censored|right censored|suspended|is suspended|suspension|survived|alive|running|still running"
)
# Programs disagree on whether 1 is a failure under these.
UNDECIDED_FLAGS = _words(
    "censor|cens|censoring|censor code|censoring indicator"
    "|censor indicator|censoring code|censor type|censoring type|censor status|censoring status|cnsr"
)
STATUSES = _words("status|state|outcome|result|f/s|f or s|state f or s")
SURVIVOR_COUNTS = SUSPENSION_FLAGS | _words("suspensions|withdrawn|withdrawals|survivors")
FAILURE_COUNTS = _words("failures|fails|events")
SYNONYMS = {
    "count": COUNTS,
    "time": TIMES,
    "status": STATUSES | FAILURE_FLAGS | SUSPENSION_FLAGS | UNDECIDED_FLAGS,
    "after": _words("after|failed after|last seen working"),
    "entry": _words("entry|entry time|entry age|age at entry|truncation|truncation time|left truncation"),
    "tested": COUNTS | _words("tested|total|tests|trials|demands|attempts|starts|sample size|samples|inspected"),
    "failed": FAILURE_COUNTS | _words("failed|failure|fail|defective|defectives"),
    "passed": _words("passed|passes|pass|successes|success|succeeded|survived|survivors"),
    "failures": FAILURE_COUNTS | _words("failed|failure"),
    "exposure": TIMES | _words("exposure|exposure time|total time|time on test|total time on test|time at risk"),
    "mode": _words("mode|failure mode|mode of failure|fail mode|cause|failure cause|cause of failure|failure type"),
    "given": _words("given"),
    "node": _words("node"),
    "state": _words("state|status"),
    "probability": _words("probability|prob|p|pr|chance"),
}

_FAILED = _words("failed|fail|fails|failure|f|dead|event|broken|fault|faulty|down|uncensored|not censored|exact|died")
_SUSPENDED = _words(
    "suspended|suspension|suspend|susp|s|censored|censor|cens|right-censored|right censored|rc|c"
    "|right|r|rightcensored|runout|run out|run-out|withdrawn|no failure"
    "|survived|survivor|running|still running|working|operating|in service|alive|ok|passed|not failed|unfailed"
)
LEFT = _words("left|left censored|left-censored|leftcensored|l|lc")
INTERVAL = _words("interval|interval censored|interval-censored|intervalcensored|i|ic")
_HAS_FAILED = dict.fromkeys(_FAILED | LEFT | INTERVAL, True) | dict.fromkeys(_SUSPENDED, False)
NO_MODE = (_SUSPENDED - _words("s|c|r|rc")) | _words("0|no failure")
_BITS = {"1": True, "true": True, "0": False, "false": False}
_ANSWERS = {"yes": True, "y": True, "t": True, "no": False, "n": False}

_BRACKETED = re.compile(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]")
_NUMBER_OF = re.compile(r"(?:(?:number|num|no|nr|n|qty|quantity|count|total) (?:of )?|# ?(?:of )?|units )(.+)")
_KINDS_OF_HOURS = re.compile(r"(?:operating|running|run|service|flight|test|total|unit) (\w+)")
_IN_SERVICE = re.compile(r"(\w+) (?:in (?:service|use|operation)|run)")


class Heading(NamedTuple):
    """`Time_to_failure (h)` has the word "time to failure", the note "h" and the unit "hours"."""

    word: str
    note: str
    unit: str | None

    @classmethod
    def parse(cls, cell: str) -> "Heading":
        text, note = heading_key(cell[:200]), ""
        if bracketed := _BRACKETED.fullmatch(text):
            text, note = bracketed[1], bracketed[2].strip()
        word = " ".join(re.sub(r"[-_.,:?*]", " ", text).split())
        stem, _, last = word.replace("/", " ").rpartition(" ")
        if last in _TIME_UNITS and (stem := stem.removesuffix(" in")) in SYNONYMS["exposure"] | {"after", "entry"}:
            word, note = stem, note or last
        elif (hours := _KINDS_OF_HOURS.fullmatch(word) or _IN_SERVICE.fullmatch(word)) and hours[1] in _UNIT_HEADINGS:
            word = hours[1]
        elif word not in COUNTS and (counted := _NUMBER_OF.fullmatch(word)):
            if counted[1] in ("units", "items", "parts", "systems", "records"):
                word = "count"
            elif counted[1] in SYNONYMS["failed"]:
                word = "failures"
            elif counted[1] in (SYNONYMS["tested"] | SYNONYMS["passed"]) - COUNTS:
                word = counted[1]
        return cls(word, note, time_unit(note) or (time_unit(word) if word in _UNIT_HEADINGS else None))

    def with_unit(self, unit: str) -> "Heading":
        return self._replace(note=self.note or heading_key(unit), unit=time_unit(unit) or self.unit)

    def taken_as(self, role: str) -> "Heading":
        """Once the user has mapped it. A status keeps the sense that its heading gives to 0 and 1."""
        if role == "status" and self.word in SYNONYMS[role]:
            return self
        if role == "status" and re.search("cens|susp|surviv|alive|runn|work|zens", self.word):
            return self._replace(word="censor")
        return self._replace(word=role)

    @property
    def is_scaled(self) -> bool:
        """Whether its note makes the numbers shares, rates or multiples."""
        return bool(re.search(r"[%‰/0-9]|per|thousand|million|fraction|log|^k ?(h|hrs?|hours|cycles)?$|^ln", self.note))

    def statuses(self, codes: Collection[str]) -> dict[str, bool]:
        """Whether each code means a failure, in a column of this heading that holds these."""
        flags = dict(_BITS)
        if self.word not in STATUSES:
            flags |= _ANSWERS | ({"f": False} if "t" in codes else {})
        if self.word in SUSPENSION_FLAGS:
            flags = {code: not flag for code, flag in flags.items()}
        known = _HAS_FAILED | ({} if self.word in UNDECIDED_FLAGS else flags)
        legend = re.findall(r"(\w+) ?[=:] ?([^,;/=:]+?)(?= ?[,;/]| \w+ ?[=:]|$)", self.note)
        pairs = [pair[::-1] if pair[1] in _BITS and pair[0] not in _BITS else pair for pair in legend]
        if not pairs:
            return known
        # A legend, as in "status (0=failed)", overrules the usual meaning of the flags.
        said = {code: known[meaning] for code, meaning in pairs if meaning in known}
        for code, other in ("01", "10"):
            if code in said and other not in dict(pairs):
                said[other] = not said[code]
        return _HAS_FAILED | said


def as_said(codes: Collection[str], failed: Collection[str]) -> dict[str, bool]:
    """Whether each code means a failure, when the user has named those that do."""
    truths = {_BITS[code] for code in failed if code in _BITS}
    return {code: code in failed or _BITS.get(code) in truths for code in codes}


def is_status_word(code: str) -> bool:
    """Of single letters, only those that can hardly be grades or lots."""
    return code in _HAS_FAILED and code not in _words("l|r|i|left|right")


def means_suspended(code: str) -> bool:
    return code in _SUSPENDED


def time_unit(written: str | None) -> str | None:
    return _TIME_UNITS.get(heading_key(written or "").removeprefix("in ").removesuffix("."))


def status_code(cell: str) -> str:
    return re.sub(r"[.,]0*$", "", heading_key(cell))
