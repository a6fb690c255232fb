"""End a process that overruns its budget in work that cannot tick, or that is told to end. Nothing is left behind.

The main thread is interrupted first, so that it unwinds as on Ctrl-C and a batch goes on to its next model. If it
is deep in compiled code and does not answer, the watchdog's thread cleans up and ends the process.
"""

import _thread
import os
import select
import signal
import socket
import sys
import threading
import time
from types import FrameType
from typing import NamedTuple, NoReturn

from bayrel._budget import Budget, Overrun
from bayrel._errors import LimitError
from bayrel._files import remove_temporaries
from bayrel._process import resident_memory

PAST_LIMIT = 3
_GRACE_SECONDS, _GRACE_SHARE = 5.0, 0.1  # to finish with what the budget allowed, and to write it
_WAITING_SHARE = 1 / 3  # at which waiting counts against the grace, so that a busy machine can finish too
_LIBRARY_BYTES, _GROWTH = 256 * 2**20, 1.5  # for what is imported late, and for arrays while they are copied
_LOOK_SECONDS, _ANSWER_SECONDS = 0.05, 2.0
_ALARM = getattr(signal, "SIGALRM", None) or signal.Signals["SIGBREAK"]
_ENDINGS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")]


class Terminated(BaseException):
    def __init__(self, number: int) -> None:
        self.number = number

    def end_process(self) -> NoReturn:
        """By the signal itself, which is how the parent expects to hear of it."""
        _clean_up()
        signal.signal(self.number, signal.SIG_DFL)
        signal.raise_signal(self.number)
        os._exit(128 + self.number)


class _Usage(NamedTuple):
    seconds: float
    processor: float
    memory: float

    @classmethod
    def now(cls) -> "_Usage":
        return cls(time.monotonic(), time.process_time(), resident_memory())


class Watchdog:
    """Make it in the main thread. It watches the budget that is counting there."""

    def __init__(self) -> None:
        self._overrun: tuple[Budget, LimitError] | None = None
        self._is_ending = False
        self._signals, self._wakeup = socket.socketpair()
        self._wakeup.setblocking(False)
        signal.set_wakeup_fd(self._wakeup.fileno(), warn_on_full_buffer=False)
        signal.signal(_ALARM, self._on_alarm)
        threading.Thread(target=self._watch, daemon=True).start()

    def catch_endings(self) -> None:
        for number in _ENDINGS:
            if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
                signal.signal(number, self._on_ending)

    def _on_ending(self, number: int, _: FrameType | None) -> None:
        if not self._is_ending:  # a second signal must not cut the cleaning short
            self._is_ending = True
            raise Terminated(number)

    def _on_alarm(self, _: int, __: FrameType | None) -> None:
        if self._overrun and self._overrun[0] is Budget.watched:
            raise Overrun(self._overrun[1])

    def _watch(self) -> None:
        budget, before = None, _Usage.now()
        overtime = growth = 0.0
        while True:
            self._pause(_LOOK_SECONDS)
            now = _Usage.now()
            if Budget.watched is not budget:
                budget, overtime, growth = Budget.watched, 0.0, 0.0
            if budget:
                growth += now.memory - before.memory
                if budget.left < 0:
                    passed = now.seconds - before.seconds
                    overtime += min(passed, max(now.processor - before.processor, _WAITING_SHARE * passed))
                if overtime > _GRACE_SECONDS + _GRACE_SHARE * budget.seconds:
                    self._stop(budget, budget.out_of_time(budget.doing))
                elif growth > _LIBRARY_BYTES + _GROWTH * budget.memory:
                    self._stop(budget, budget.out_of_memory(budget.doing))
            before = now

    def _pause(self, seconds: float) -> None:
        if select.select([self._signals], [], [], seconds)[0]:
            for number in set(self._signals.recv(64)).intersection(_ENDINGS):
                time.sleep(_ANSWER_SECONDS)
                _clean_up()
                os._exit(128 + number)

    def _stop(self, budget: Budget, error: LimitError) -> None:
        self._overrun = budget, error
        if hasattr(signal, "pthread_kill"):  # this also ends a wait for input
            signal.pthread_kill(threading.main_thread().ident or 0, _ALARM)
        else:
            _thread.interrupt_main(_ALARM)
        end = time.monotonic() + _ANSWER_SECONDS
        while Budget.watched is budget:
            if time.monotonic() > end:
                _clean_up()
                print(error, file=sys.stderr, flush=True)
                os._exit(PAST_LIMIT)
            self._pause(_LOOK_SECONDS)


def end_workers() -> None:
    if multiprocessing := sys.modules.get("multiprocessing"):
        for worker in multiprocessing.active_children():
            worker.kill()


def _clean_up() -> None:
    end_workers()
    remove_temporaries()
