"""Work that a copy of this process does beside it. A copy starts at once, with every module and tariff loaded."""

import multiprocessing
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import TypeVar

T = TypeVar("T")
CAN_FORK = "fork" in multiprocessing.get_all_start_methods()


@contextmanager
def forked(work: Callable[[], Iterable[T]]) -> Iterator[Callable[[], list[T]]]:
    """Start `work` in a copy of this process, which must have no other thread, and no open connection to a database.

    Gives a function that waits for what the work yields. If the work raises an error, that is what it had yielded by
    then, and if the copy dies it is nothing. So the caller does whatever is left, and meets any error itself.
    """
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    copy = context.Process(target=_work_and_send, args=(work, receiver, sender))
    copy.start()
    sender.close()

    def results() -> list[T]:
        try:
            return list(receiver.recv())
        except (EOFError, OSError):
            return []

    try:
        yield results
    finally:
        copy.kill()
        copy.join()
        receiver.close()


def _work_and_send(work: Callable[[], Iterable[T]], receiver: Connection, sender: Connection) -> None:
    receiver.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The first process is interrupted too, and ends this one.
    parent = multiprocessing.parent_process()
    assert parent
    results = []
    with suppress(Exception):
        for result in work():
            if not parent.is_alive():
                return
            results.append(result)
    with suppress(BrokenPipeError):
        sender.send(results)
