"""System reliability by Bayesian networks.

model = bayrel.load("plc.yaml")
model.analyze(time=4e5).probability("PLC", "failed")
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayrel._errors import BayrelError, InputError, LimitError
from bayrel._version import __version__ as __version__

# Imported on first use, so that `bayrel --help` starts without NumPy.
_HOMES = {
    "Model": "_api.model",
    "load": "_api.model",
    "batch": "_api.batch",
    "copy_examples": "_api.shipped",
    "save_schema": "_api.shipped",
    "CutSets": "_results.cutsets",
    "learn": "_api.learn",
    "life": "_api.life",
    "LifeAnalysis": "_results.life",
    "Learned": "_results.learned",
    "Allocation": "_results.allocation",
    "Plan": "_results.plan",
    "Report": "_results.report",
    "Sensitivity": "_results.sensitivity",
    "Analysis": "_results.analysis",
    "Availability": "_results.availability",
    "Integrity": "_results.integrity",
    "Risk": "_results.risk",
    "Optimum": "_results.optimum",
    "Bounds": "_results.bounds",
    "load_posterior": "_results.posterior",
    "Check": "_results.check",
    "Diagnosis": "_results.diagnosis",
    "Diagram": "_results.diagram",
    "Importance": "_results.importance",
    "Troubleshooting": "_results.troubleshooting",
    "Batch": "_results.batch",
    "Comparison": "_results.structure",
    "Independence": "_results.structure",
    "Elicited": "_results.learned",
    "Simulated": "_results.written",
    "Written": "_results.written",
    "Copied": "_results.written",
    "Result": "_results.base",
    "Posterior": "_results.posterior",
}
__all__ = [
    "Allocation",
    "Analysis",
    "Availability",
    "Batch",
    "BayrelError",
    "Bounds",
    "Check",
    "Comparison",
    "Copied",
    "CutSets",
    "Diagnosis",
    "Diagram",
    "Elicited",
    "Importance",
    "Independence",
    "InputError",
    "Integrity",
    "Learned",
    "LifeAnalysis",
    "LimitError",
    "Model",
    "Optimum",
    "Plan",
    "Posterior",
    "Report",
    "Result",
    "Risk",
    "Sensitivity",
    "Simulated",
    "Troubleshooting",
    "Written",
    "batch",
    "copy_examples",
    "learn",
    "life",
    "load",
    "load_posterior",
    "save_schema",
]

if TYPE_CHECKING:
    from bayrel._api.batch import batch
    from bayrel._api.learn import learn
    from bayrel._api.life import life
    from bayrel._api.model import Model, load
    from bayrel._api.shipped import copy_examples, save_schema
    from bayrel._results.allocation import Allocation
    from bayrel._results.analysis import Analysis
    from bayrel._results.availability import Availability
    from bayrel._results.base import Result
    from bayrel._results.batch import Batch
    from bayrel._results.bounds import Bounds
    from bayrel._results.check import Check
    from bayrel._results.cutsets import CutSets
    from bayrel._results.diagnosis import Diagnosis
    from bayrel._results.diagram import Diagram
    from bayrel._results.importance import Importance
    from bayrel._results.integrity import Integrity
    from bayrel._results.learned import Elicited, Learned
    from bayrel._results.life import LifeAnalysis
    from bayrel._results.optimum import Optimum
    from bayrel._results.plan import Plan
    from bayrel._results.posterior import Posterior, load_posterior
    from bayrel._results.report import Report
    from bayrel._results.risk import Risk
    from bayrel._results.sensitivity import Sensitivity
    from bayrel._results.structure import Comparison, Independence
    from bayrel._results.troubleshooting import Troubleshooting
    from bayrel._results.written import Copied, Simulated, Written
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'bayrel' has no attribute {name!r}")
        return getattr(importlib.import_module(f"bayrel.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
