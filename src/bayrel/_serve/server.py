"""Listen on the loopback address, print where, and serve until stopped."""

import asyncio
import gc
import os
import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import bayrel

if TYPE_CHECKING:
    from bayrel._serve.bench import Bench

_MISSING = "the workbench needs Starlette and uvicorn. Install them with: pip install starlette uvicorn"
_MEANS = ("seed", "draws", "max_seconds", "max_memory")


def serve(model: Sequence[str], port: int = 0, no_browser: bool = False, **arguments: Any) -> None:
    """The `arguments` are those of the command: settings for every question, and the scenario to open with."""
    try:
        import uvicorn

        from bayrel._serve.app import Workbench
        from bayrel._serve.bench import Bench
        from bayrel._serve.guard import Guard
    except ModuleNotFoundError as error:
        if error.name not in ("starlette", "uvicorn"):
            raise
        raise bayrel.InputError(_MISSING) from None

    # One seed for all, so that a sampled figure moves only with what was changed.
    settings: dict[str, Any] = {"seed": secrets.randbelow(10**6), **arguments}
    times, top = settings.pop("time", [None]), settings.pop("top", None)
    with _listening(port) as listener:
        bench = Bench(model, settings.get("data", ()))
        start = _scenario(bench, times, top, settings)
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        workbench = Workbench(bench, token, start, settings, lambda: server.should_exit)
        config = uvicorn.Config(
            Guard(workbench.app(), port, token),
            ws="none",
            lifespan="off",
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        server: uvicorn.Server = uvicorn.Server(config)
        address = f"http://127.0.0.1:{port}/?token={token}"
        print(address, flush=True)
        print("The page follows the model's files as you save them. Stop with Ctrl-C.", file=sys.stderr)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        gc.set_threshold(100_000)  # a command hardly collects, but this process lives on

        async def run() -> None:
            watching = asyncio.create_task(bench.watch())
            await server.serve([listener])
            watching.cancel()

        try:
            asyncio.run(run())
        except KeyboardInterrupt:  # the usual way to stop
            pass
        finally:
            bench.cancel_all()


def _scenario(bench: "Bench", times: Sequence[Any], top: str | None, settings: dict[str, Any]) -> dict[str, Any]:
    """The flags as the page takes them. A model of one node reads the time and checks the settings, at no cost."""
    if times[1:]:
        raise bayrel.InputError("this command takes one time")
    model, means = bench.model, {key: settings[key] for key in _MEANS if key in settings}
    probe = bayrel.Model({"A": {"failure": 0}}, time_unit=bench.diagram["time_unit"])
    time = probe.analyze(time=times[0], **means).results[0].time
    if top is not None and top not in model.nodes and not any(top.startswith(f"{name}=") for name in model.nodes):
        model.check(top=top)  # names the mistake
    return {"time": time, "top": top}


def _listening(port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise bayrel.InputError(f"the port must lie between 0 and 65535, not {port}")
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # on Windows this would let another program take the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("127.0.0.1", port))
        listener.listen()
    except OSError as error:
        listener.close()
        cause = f"cannot listen on port {port}: {error.strerror}. Without --port a free one is chosen"
        raise bayrel.InputError(cause) from None
    return listener
