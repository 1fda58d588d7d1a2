"""Work on worker threads, with progress and cancel. Results arrive on the GUI thread."""

import gc
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from PyQt5.QtCore import QObject, Qt, QTimer, pyqtSignal

from analysis.errors import Cancelled, InputError
from analysis.progress import Progress
from viewer.model.events import Change, Events
from viewer.render.home import draw_through

T = TypeVar("T")


@dataclass(eq=False)
class Job:
    """``share`` and ``doing`` are written by the worker and read by the window."""

    title: str
    done: Callable[[Any], None]
    depends: Change
    ended: Callable[[], None] | None
    failed: Callable[[Exception], None]
    share: float = 0.0
    doing: str = ""
    cancelled: bool = False

    def progress(self, share: float, doing: str) -> None:
        """The callback that the work is given."""
        if self.cancelled:
            raise Cancelled
        self.share, self.doing = share, doing


class JobRunner(QObject):
    """Runs each job on a thread of its own."""

    changed = pyqtSignal()
    ticked = pyqtSignal()
    failed = pyqtSignal(object)
    stopped = pyqtSignal(str)
    _finished = pyqtSignal(object, object, object)
    _drawing_sent = pyqtSignal()

    def __init__(self, events: Events, parent: QObject | None = None) -> None:
        super().__init__(parent)
        # Each call from Qt into Python waits this long for a busy worker, and they come in dozens.
        sys.setswitchinterval(0.001)
        self.running: list[Job] = []
        self._threads: dict[Job, threading.Thread] = {}
        self._closed = False
        self._timer = QTimer(self)
        self._timer.setInterval(120)
        self._timer.timeout.connect(self._tick)
        # The stubs lack the second argument.
        self._finished.connect(self._finish, Qt.QueuedConnection)  # type: ignore[call-arg]
        self._drawing: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._drawing_sent.connect(self._draw, Qt.QueuedConnection)  # type: ignore[call-arg]
        for change in Change:
            events.on(change, partial(self._drop_stale, change))

    @property
    def idle(self) -> bool:
        """Whether every thread, cancelled or not, has ended."""
        return not self._threads

    def is_running(self, title: str) -> bool:
        """Whether a job of this title is under way."""
        return any(job.title == title for job in self.running)

    def start(
        self,
        title: str,
        work: Callable[[Progress], T],
        done: Callable[[T], None],
        depends: Change | None = None,
        ended: Callable[[], None] | None = None,
        failed: Callable[[Exception], None] | None = None,
    ) -> None:
        """Run ``work``, then ``done`` with its result, then ``ended`` however it went.

        If a part of the scene in ``depends`` changes first, the job is dropped. A job with no
        title is background work: it shows no progress, and its bad input is not reported.
        """
        if self._closed:
            return
        job = Job(title, done, depends or Change(0), ended, failed or self.failed.emit)
        self.running.append(job)
        self._threads[job] = threading.Thread(target=self._work, args=(job, work), name=title)
        # A collection on a worker could destroy Qt or VTK objects there, so _tick does them.
        gc.disable()
        self._timer.start()
        self._threads[job].start()
        self.changed.emit()

    def _work(self, job: Job, work: Callable[[Progress], Any]) -> None:
        result, failure = None, None
        draw_through(self._carry)
        try:
            result = work(job.progress)
        except Cancelled:
            pass
        except Exception as error:
            if not isinstance(error, InputError | MemoryError):
                traceback.print_exc()
            failure = error.with_traceback(None)  # its frames may hold gigabytes
        self._finished.emit(job, result, failure)

    def _carry(self, draw: Callable[[], Any]) -> Any:
        future: Future[Any] = Future()
        self._drawing.put((draw, future))
        self._drawing_sent.emit()
        return future.result()

    def _draw(self) -> None:
        """One piece of a worker's drawing. The window answers between the pieces."""
        if not self._drawing.empty():
            draw, future = self._drawing.get()
            try:
                future.set_result(draw())
            except Exception as error:
                future.set_exception(error)

    def _finish(self, job: Job, result: Any, failure: Exception | None) -> None:
        if self._closed:
            return
        self._threads.pop(job).join()
        if not self._threads:
            self._timer.stop()
            gc.enable()
        if job.cancelled:
            return
        self.running.remove(job)
        try:
            if failure is None:
                job.done(result)
            elif job.title or not isinstance(failure, InputError):
                job.failed(failure)
        finally:
            self._end(job)

    def _end(self, job: Job) -> None:
        if job.ended is not None:
            job.ended()
        self.changed.emit()

    def _tick(self) -> None:
        if gc.get_count()[0] > 5000:
            gc.collect(1)
        self.ticked.emit()

    def _drop_stale(self, change: Change) -> None:
        for job in [job for job in self.running if job.depends & change]:
            self._stop(job, "stopped, because its inputs changed")

    def drop(self, title: str) -> None:
        """Stop a job whose inputs, which the scene does not hold, have changed."""
        for job in [job for job in self.running if job.title == title]:
            self._stop(job, "stopped, because its inputs changed")

    def cancel(self) -> None:
        """Stop every job. The window is free at once; each thread ends at its next report."""
        for job in [job for job in self.running if job.title]:
            self._stop(job, "cancelled")

    def _stop(self, job: Job, why: str) -> None:
        job.cancelled = True
        self.running.remove(job)
        if job.title:
            self.stopped.emit(f"{job.title} {why}")
        self._end(job)

    def close(self) -> None:
        """Cancel everything and wait for the threads."""
        self._closed = True
        self._timer.stop()
        for job in self._threads:
            job.cancelled = True
        while self._threads:
            thread = self._threads.popitem()[1]
            while thread.is_alive():
                self._draw()
                thread.join(0.01)
        self.running.clear()
        gc.enable()
