"""The model on the bench: the last good one, read again when its files change, and the thread that answers for it."""

import asyncio
import contextlib
import os
import queue
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import bayrel

_LOOK_SECONDS, _MOST_LETTERS = 0.15, 200


class Cancelled(BaseException):
    """It is no error, so nothing that falls back on another method catches it."""


class Job:
    """Work on the bench's thread. It stops at its next report of progress once it is cancelled."""

    def __init__(self, work: Callable[["Job"], Any]) -> None:
        self.doing, self.is_cancelled, self._work = "waiting for earlier work", False, work
        self.outcome: Future[Any] = Future()

    def progress(self, doing: str) -> None:
        if self.is_cancelled:
            raise Cancelled
        self.doing = doing

    def run(self) -> None:
        """Its outcome is what the work gives, an error as the page shows it, or that it was cancelled."""
        found: Any
        try:
            self.progress("working out the result")
            found = self._work(self)
        except Cancelled:
            found = {"cancelled": True}
        except bayrel.BayrelError as error:
            found = {"error": {"message": str(error), "file": error.file, "line": error.line}}
        except Exception as error:
            traceback.print_exc()
            found = {"error": {"message": f"bayrel failed unexpectedly: {type(error).__name__}: {error}"}}
        with contextlib.suppress(Exception):  # nobody waits for it any longer
            self.outcome.set_result(found)


class Bench:
    """A model keeps its circuits by thread, so one thread does all the work. `version` counts the readings, and
    `model_version` is that of the last good one."""

    def __init__(self, paths: Sequence[str], data: Sequence[str]) -> None:
        self.paths, self._data = list(paths), list(data)
        self.version = self.model_version = 1
        self.error: dict[str, Any] | None = None
        self._jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self._open: set[Job] = set()
        self._stamps = _stamps([*paths, *data])
        self._adopt(self._read())
        threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while True:
            (job := self._jobs.get()).run()
            self._open.discard(job)

    def start(self, work: Callable[[Job], Any]) -> Job:
        self._open.add(job := Job(work))
        self._jobs.put(job)
        return job

    def cancel_all(self) -> None:
        for job in list(self._open):
            job.is_cancelled = True

    def _read(self) -> dict[str, Any]:
        started, model = time.time_ns(), bayrel.load(*self.paths)
        return {"model": model, "diagram": model.diagram().to_dict(), "started": started}

    def _adopt(self, read: dict[str, Any]) -> None:
        self.model: bayrel.Model = read["model"]
        self.diagram: dict[str, Any] = read["diagram"]
        self._watch_also(self.diagram["files"], read["started"])

    def _watch_also(self, files: Iterable[str], started: int) -> None:
        """One that was saved while it was being read counts as changed."""
        for file, stamp in _stamps(files).items():
            self._stamps.setdefault(file, None if stamp and stamp[0] > started else stamp)

    async def watch(self) -> None:
        """An editor may save in several steps, so a change must have settled."""
        before = self._stamps
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            now = _stamps(self._stamps)
            if now != self._stamps and now == before:
                self._stamps = now
                await self._reload()
            before = now

    async def _reload(self) -> None:
        self.cancel_all()
        found = await asyncio.wrap_future(self.start(lambda _: self._read()).outcome)
        self.version, self.error = self.version + 1, found.get("error")
        if "model" in found:
            self._adopt(found)
            self.model_version = self.version
        elif self.error and (file := self.error.get("file")):
            self.error["text"] = _line_of(file, self.error["line"]) if file in self._stamps else None
            self._watch_also([file], time.time_ns())


def _stamps(files: Iterable[str]) -> dict[str, tuple[int, ...] | None]:
    def stamp(file: str) -> tuple[int, ...] | None:
        try:
            found = os.stat(file)
        except (OSError, ValueError):
            return None
        return found.st_mtime_ns, found.st_size, found.st_ino

    return {file: stamp(file) for file in files}


def _line_of(file: str, line: int | None) -> str | None:
    """If it is plain text."""
    try:
        text = Path(file).read_bytes().splitlines()[line - 1].decode("utf-8-sig") if line else ""
    except (OSError, IndexError, UnicodeError):
        return None
    return text[:_MOST_LETTERS] if text and text.replace("\t", " ").isprintable() else None
