"""The public verbs. Each checks its arguments and hands over."""

from typing import Any


def _unpickled(*stored: Any) -> Any:
    """Pickles of a model name this function, so it stays where the first release had it."""
    from bayrel._api.model import rebuilt

    return rebuilt(*stored)
