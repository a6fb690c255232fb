"""The routes: the page's own files, the model, and questions about it."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable, Mapping
from functools import partial
from importlib import resources
from typing import Any

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response, StreamingResponse
from starlette.routing import Route

from bayrel._serve.bench import Bench, Job
from bayrel._serve.questions import answer, command, is_question

_TYPES = {"js": "text/javascript", "css": "text/css", "html": "text/html"}
_FOLDERS = ("_views/web", "_views/web/vendor", "_serve/page")
_WAIT_SECONDS, _LOOK_SECONDS, _PROGRESS_SECONDS = 20.0, 0.05, 0.25
_MOST_BYTES, _MOST_QUESTIONS = 2**23, 12


def _own_files() -> dict[str, str]:
    """Read once, so that no request ever names a path."""
    files = (file for folder in _FOLDERS for file in resources.files("bayrel").joinpath(*folder.split("/")).iterdir())
    return {file.name: file.read_text("utf-8") for file in files if file.name.rpartition(".")[2] in _TYPES}


def _line(content: Any) -> bytes:
    return json.dumps(content, allow_nan=False, separators=(",", ":")).encode() + b"\n"


class Workbench:
    """`start` is the scenario with which the page opens. `settings` go with every question."""

    def __init__(
        self,
        bench: Bench,
        token: str,
        start: Mapping[str, Any],
        settings: Mapping[str, Any],
        is_ending: Callable[[], bool],
    ) -> None:
        self._bench, self._start, self._settings, self._is_ending = bench, start, settings, is_ending
        self._files = _own_files()
        self._files["index.html"] = self._files["index.html"].replace("TOKEN", token)

    def app(self) -> Starlette:
        routes = [Route("/model", self._model), Route("/ask", self._ask, methods=["POST"])]
        app = Starlette(routes=[*routes, Route("/", self._file), Route("/{name}", self._file)])
        app.router.redirect_slashes = False
        return app

    async def _file(self, request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in self._files:
            return PlainTextResponse("There is no such page.", 404)
        return Response(self._files[name], media_type=_TYPES[name.rpartition(".")[2]])

    async def _model(self, request: Request) -> Response:
        """It waits a while for a reading after the one that the page has `seen`."""
        bench, seen = self._bench, request.query_params.get("seen")
        for _ in range(round(_WAIT_SECONDS / _LOOK_SECONDS)):
            if seen != str(bench.version) or self._is_ending():
                break
            await asyncio.sleep(_LOOK_SECONDS)
        content: dict[str, Any] = {"version": bench.version, "error": bench.error}
        if request.query_params.get("model") != str(bench.model_version):
            content |= {
                "model": bench.model_version,
                "diagram": bench.diagram,
                "paths": bench.paths,
                "start": self._start,
            }
        return Response(_line(content), media_type="application/json")

    async def _ask(self, request: Request) -> Response:
        body = bytearray()
        try:
            async for chunk in request.stream():
                body += chunk
                if len(body) > _MOST_BYTES:
                    return PlainTextResponse("The request is too large.", 413)
            questions = json.loads(body)
        except (ValueError, RecursionError, ClientDisconnect):
            questions = None
        if not isinstance(questions, list) or len(questions) > _MOST_QUESTIONS or not all(map(is_question, questions)):
            return PlainTextResponse("That is no list of questions.", 400)
        return StreamingResponse(self._answers(questions), media_type="application/x-ndjson")

    def _answered(self, verb: str, arguments: Mapping[str, Any], job: Job) -> dict[str, Any]:
        bench = self._bench
        model, arguments = bench.model, {**arguments, **self._settings}
        result = answer(model, verb, {**arguments, "progress": job.progress})
        if "seed" not in result and verb != "report":
            del arguments["seed"]
        return {"result": result, "command": command(bench.paths, verb, arguments)}

    async def _answers(self, questions: list[dict[str, Any]]) -> AsyncIterator[bytes]:
        """A line for each answer, and between them lines of progress. The page cancels by hanging up."""
        jobs = [self._bench.start(partial(self._answered, each["verb"], each["arguments"])) for each in questions]
        try:
            for index, job in enumerate(jobs):
                waiting = asyncio.wrap_future(job.outcome)
                while not (await asyncio.wait([waiting], timeout=_PROGRESS_SECONDS))[0]:
                    if self._is_ending():
                        return
                    yield _line({"progress": job.doing})
                yield _line({"index": index, **waiting.result()})
        finally:
            for job in jobs:
                job.is_cancelled = True
