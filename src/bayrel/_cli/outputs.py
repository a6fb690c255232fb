"""The files that --plot and --table ask for."""

from pathlib import Path
from typing import Any

from bayrel._errors import InputError, Place
from bayrel._files import check_writable


class Outputs:
    """Their names are checked before the work."""

    def __init__(self, arguments: dict[str, Any]) -> None:
        self._plot, self._sheet = arguments.pop("plot", None), arguments.pop("sheet", None)
        for path, suffixes in ((self._plot, (".png", ".svg", ".pdf")), (self._sheet, (".csv", ".tsv", ".xlsx"))):
            if path is not None:
                if Path(path).suffix.lower() not in suffixes:
                    raise InputError(f"name the file {', '.join(suffixes[:2])} or {suffixes[2]}", Place(path))
                check_writable(path)

    def write(self, result: Any) -> None:
        if self._sheet:
            result.save_tables(self._sheet)
        if self._plot:
            from bayrel._views.figures import save_figure

            save_figure(result.plot(), Path(self._plot))
