"""The records that results hold, and the keywords of every verb, for type annotations."""

from bayrel._api.options import Options
from bayrel._results.allocation import Requirement
from bayrel._results.analysis import Probabilities
from bayrel._results.availability import AvailabilityAt, Downtime, LongRun, NodeAvailability, Share
from bayrel._results.base import Interval
from bayrel._results.batch import Outcome
from bayrel._results.bounds import Band, Range, Ranges
from bayrel._results.check import Cost
from bayrel._results.cutsets import CutSet, CutSetKind
from bayrel._results.diagnosis import Configuration
from bayrel._results.diagram import DiagramBranch, DiagramHeading, DiagramInput, DiagramNode, DiagramTree, DiagramValue
from bayrel._results.importance import Measures
from bayrel._results.integrity import Subsystem
from bayrel._results.learned import Stated, Suspect
from bayrel._results.life import Estimate, FittedLaw, FittedMode, KaplanMeierStep, Maximum
from bayrel._results.plan import Demonstration, Mix, Option
from bayrel._results.posterior import Conflict, Leaning, LeaveOneOut, Summaries, Summary
from bayrel._results.risk import RiskAverage, RiskCutSet, RiskMeasures
from bayrel._results.sensitivity import Effect, Point
from bayrel._results.troubleshooting import Step

__all__ = [
    "AvailabilityAt",
    "Band",
    "Configuration",
    "Conflict",
    "Cost",
    "CutSet",
    "CutSetKind",
    "Demonstration",
    "DiagramBranch",
    "DiagramHeading",
    "DiagramInput",
    "DiagramNode",
    "DiagramTree",
    "DiagramValue",
    "Downtime",
    "Effect",
    "Estimate",
    "FittedLaw",
    "FittedMode",
    "Interval",
    "KaplanMeierStep",
    "Leaning",
    "LeaveOneOut",
    "LongRun",
    "Maximum",
    "Measures",
    "Mix",
    "NodeAvailability",
    "Option",
    "Options",
    "Outcome",
    "Point",
    "Probabilities",
    "Range",
    "Ranges",
    "Requirement",
    "RiskAverage",
    "RiskCutSet",
    "RiskMeasures",
    "Share",
    "Stated",
    "Step",
    "Subsystem",
    "Summaries",
    "Summary",
    "Suspect",
]
