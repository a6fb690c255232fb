"""Progress on standard error."""

import shutil
import sys
import threading
import time
from types import TracebackType

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 10.0  # between lines, where standard error is no terminal


class Status:
    """Shows what long work is doing. Short work stays silent."""

    def __init__(self) -> None:
        self._doing = "reading the model"
        self._ended = threading.Event()
        self._terminal = sys.stderr.isatty()
        self._shown = 0
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def update(self, doing: str) -> None:
        self._doing = doing

    def __enter__(self) -> "Status":
        self._thread.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._ended.set()
        self._thread.join()
        if self._shown:
            self._write("", keep=False)

    def _watch(self) -> None:
        start, pause = time.monotonic(), _QUIET_SECONDS * (1 if self._terminal else 3)
        while not self._ended.wait(pause):
            self._write(f"{time.monotonic() - start:.0f} s: {self._doing}", keep=not self._terminal)
            pause = 0.25 if self._terminal else _LOG_SECONDS

    def _write(self, line: str, keep: bool) -> None:
        wipe = "\r" + " " * self._shown + "\r" if self._shown else ""
        line = line if keep else line[: shutil.get_terminal_size().columns - 1]
        self._shown = 0 if keep else len(line)
        sys.stderr.write(wipe + line + "\n" * keep)
        sys.stderr.flush()
