"""The files that --plot and --table ask for."""

from pathlib import Path
from typing import Any

from bayrel._errors import InputError, Place
from bayrel._files import check_writable


class Outputs:
    """Their names are checked before the work, and may not be those of its inputs."""

    def __init__(self, arguments: dict[str, Any]) -> None:
        self._plot, self._sheet = arguments.pop("plot", None), arguments.pop("sheet", None)
        for path, suffixes in ((self._plot, (".png", ".svg", ".pdf")), (self._sheet, (".csv", ".tsv", ".xlsx"))):
            if path is not None:
                if Path(path).suffix.lower() not in suffixes:
                    raise InputError(f"name the file {', '.join(suffixes[:2])} or {suffixes[2]}", Place(path))
                check_writable(path)

    def write(self, result: Any, inputs: dict[str, str]) -> None:
        if self._sheet:
            if Path(self._sheet).resolve() in {Path(each).resolve() for each in inputs}:
                raise InputError("this is one of the inputs; give the table another name", Place(self._sheet))
            result.save_tables(self._sheet)
        if self._plot:
            from bayrel._views.figures import save_figure

            save_figure(result.plot(), Path(self._plot))
