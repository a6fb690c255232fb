"""The public verbs. Each checks its arguments and hands over."""

from typing import Any

BATCH_VERBS = (
    "analyze",
    "diagnose",
    "troubleshoot",
    "importance",
    "cutsets",
    "fit",
    "bounds",
    "check",
    "availability",
    "sil",
    "optimize",
    "risk",
    "life",
)


def _unpickled(*stored: Any) -> Any:
    """Pickles of a model name this function, so it stays where the first release had it."""
    from bayrel._api.model import rebuilt

    return rebuilt(*stored)
