"""Each check takes a `Trial`. `CHECKS` says which commands it covers."""

from collections.abc import Callable
from typing import NamedTuple

from agreement.checks import (
    averages,
    causes,
    changes,
    conversions,
    fallbacks,
    learning,
    life,
    pictures,
    probabilities,
    rewrites,
    risk,
)
from agreement.checks.short_forms import short_forms
from agreement.checks.troubleshooting import troubleshoot


class Check(NamedTuple):
    run: Callable
    commands: tuple[str, ...]


CHECKS = {
    "analyze": Check(probabilities.states, ("analyze", "check")),
    "evidence": Check(probabilities.evidence, ("analyze",)),
    "mean_life": Check(probabilities.mean_life, ("analyze",)),
    "simulate": Check(probabilities.simulate, ("simulate",)),
    "independence": Check(probabilities.independence, ("independence",)),
    "batch": Check(probabilities.batch, ("batch",)),
    "force": Check(causes.force, ("analyze",)),
    "importance": Check(causes.importance, ("importance",)),
    "diagnose": Check(causes.diagnose, ("diagnose",)),
    "troubleshoot": Check(troubleshoot, ("troubleshoot",)),
    "cutsets": Check(causes.cutsets, ("cutsets",)),
    "fallbacks": Check(fallbacks.fallbacks, ("analyze", "importance", "diagnose", "cutsets")),
    "sensitivity": Check(changes.sensitivity, ("sensitivity", "analyze")),
    "allocate": Check(changes.allocate, ("allocate",)),
    "elicit": Check(changes.elicit, ("elicit",)),
    "availability": Check(averages.availability, ("availability",)),
    "long_run": Check(averages.long_run, ("availability",)),
    "sil": Check(averages.sil, ("sil",)),
    "first_failure": Check(averages.first_failure, ("analyze",)),
    "optimize": Check(averages.optimize, ("optimize",)),
    "risk": Check(risk.risk, ("risk", "analyze", "convert")),
    "fit": Check(learning.fit, ("fit", "show", "plan")),
    "life": Check(life.life, ("life", "fit")),
    "bounds": Check(learning.bounds, ("bounds",)),
    "rewrites": Check(rewrites.rewrites, ("analyze", "compare")),
    "short_forms": Check(short_forms, ("analyze",)),
    "convert": Check(conversions.convert, ("convert",)),
    "report": Check(pictures.report, ("report",)),
    "plot": Check(pictures.plot, ("plot",)),
}
WITHOUT_MODEL = ("serve", "learn", "examples", "schema")
