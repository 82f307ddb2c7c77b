"""Calls from an algorithm's thread to the main one, which alone may touch a project's layers."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, wait

from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread, pyqtSignal, pyqtSlot

_SECONDS_OF_PATIENCE = 5.0


class _Messenger(QObject):
    called = pyqtSignal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self.moveToThread(QCoreApplication.instance().thread())
        self.called.connect(self._run)

    @pyqtSlot(object, object)  # type: ignore[misc, untyped-decorator]
    def _run(self, job: Callable[[], None], outcome: Future[None]) -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                job()
                outcome.set_result(None)
            except Exception as error:
                outcome.set_exception(error)


_MESSENGERS: list[_Messenger] = []


def on_main_thread(job: Callable[[], None], may_drop: bool) -> None:
    """Wait for the job, but not for ever: a script may be keeping the main thread waiting for us.

    A job that has not begun by then is dropped, or else runs when it can.
    """
    if QThread.currentThread() == QCoreApplication.instance().thread():
        job()
        return
    if not _MESSENGERS:
        _MESSENGERS.append(_Messenger())
    outcome: Future[None] = Future()
    _MESSENGERS[0].called.emit(job, outcome)
    wait([outcome], _SECONDS_OF_PATIENCE)
    if outcome.done() or (may_drop and not outcome.cancel()):
        outcome.result()
