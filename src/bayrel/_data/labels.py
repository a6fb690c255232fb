"""The labels of groups and units, which are the same whatever their letter case."""

import re

from bayrel._data.sheet import heading_key


def label_key(label: str) -> str:
    """A spreadsheet may save the unit 7 as 7.0."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", heading_key(label))
