"""Work that a copy of this process does beside it. A copy starts at once, with every module and tariff loaded."""

import multiprocessing
import pickle
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from tempfile import TemporaryFile
from typing import IO, TypeVar

T = TypeVar("T")


@contextmanager
def forked(work: Callable[[], Iterable[T]]) -> Iterator[Callable[[], list[T]]]:
    """Start `work` in a copy of this process, which must have no other thread, and no open connection to a database.

    Gives a function that waits for what the work yields. If the work raises an error or the copy dies, that is what it
    had yielded by then. So the caller does whatever is left, and meets any error itself.
    """
    # A file keeps what a dead copy wrote, and unlike a pipe it never makes the copy wait for a reader.
    with TemporaryFile() as file:
        copy = multiprocessing.get_context("fork").Process(target=_work_and_write, args=(work, file))
        copy.start()

        def wait_for_results() -> list[T]:
            copy.join()
            file.seek(0)
            results = []
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    results.append(pickle.load(file))
            return results

        try:
            yield wait_for_results
        finally:
            copy.kill()
            copy.join()


def _work_and_write(work: Callable[[], Iterable[T]], file: IO[bytes]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The first process is interrupted too, and ends this one.
    parent = multiprocessing.parent_process()
    assert parent
    with suppress(Exception):
        for result in work():
            if not parent.is_alive():
                return
            pickle.dump(result, file)
            file.flush()
