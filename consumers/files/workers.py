"""Copies of this process that work on the blocks of a file beside it. Their results come back in the file's order."""

import gc
import io
import multiprocessing
import os
import pickle
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle
from multiprocessing.connection import Connection
from typing import Generic, NamedTuple, TypeVar

from tollbook.formats.text import LineBlock

CAN_FORK = "fork" in multiprocessing.get_all_start_methods()
#: A worker is sent about this much text at a time.
_TASK_BYTES = 400_000
#: How much text may be with the workers at once.
_BYTES_AHEAD = 8_000_000
File = TypeVar("File")
Result = TypeVar("Result")


class _Task(NamedTuple):
    """Some blocks, and their `size` in bytes. The last task of a file that cannot be read to its end has a `fault`."""

    blocks: list[LineBlock]
    size: int
    fault: Exception | None = None


class Workers(Generic[File, Result]):
    """Does some `work` on each block of a file. That is given what it must know of the file, and changes nothing.

    So it does not matter where the work is done. This process does it where there are no workers, and does again
    whatever a dead one was sent. A worker dies of any error, which this process then meets itself.
    """

    def __init__(self, work: Callable[[File, LineBlock], Result]) -> None:
        self._work = work
        self._connections: list[Connection] = []

    @contextmanager
    def running(self, processes: int) -> Iterator[None]:
        """Have so many workers for a while, if that is several. There must be no other thread, and no open database."""
        with ExitStack() as stack:
            stack.callback(self._connections.clear)
            if processes > 1 and CAN_FORK:
                for _ in range(processes):
                    self._start_worker(stack)
            yield

    def results(self, file: File, blocks: Iterable[LineBlock]) -> Iterator[tuple[LineBlock, Result]]:
        """Each block with its result. A fault of the file is raised after the blocks that came before it."""
        if not self._connections:
            yield from ((block, self._work(file, block)) for block in blocks)
            return
        sent: deque[tuple[_Task, Connection]] = deque()
        bytes_ahead = 0
        for task, connection in zip(_in_tasks(blocks), cycle(self._connections)):
            try:
                connection.send_bytes(_pickled((file, task.blocks)))
            except OSError:
                connection.close()
            sent.append((task, connection))
            bytes_ahead += task.size
            while bytes_ahead > _BYTES_AHEAD:
                oldest_task, its_connection = sent.popleft()
                bytes_ahead -= oldest_task.size
                yield from self._collect(file, oldest_task, its_connection)
        for task, connection in sent:
            yield from self._collect(file, task, connection)

    def _collect(self, file: File, task: _Task, connection: Connection) -> Iterator[tuple[LineBlock, Result]]:
        try:
            results = connection.recv()
        except (EOFError, OSError):
            connection.close()
            results = self._work_on_all(file, task.blocks)
        yield from zip(task.blocks, results, strict=True)
        if task.fault:
            raise task.fault

    def _work_on_all(self, file: File, blocks: Sequence[LineBlock]) -> list[Result]:
        return [self._work(file, block) for block in blocks]

    def _start_worker(self, stack: ExitStack) -> None:
        """Start a worker, which `stack` will end. It is deaf to Ctrl-C from its start: that is for this process."""
        context = multiprocessing.get_context("fork")
        own_end, its_end = context.Pipe()
        self._connections.append(stack.enter_context(own_end))
        worker = context.Process(target=self._serve, args=(its_end,))
        blocked_before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            with its_end:
                worker.start()
            stack.callback(worker.join)
            stack.callback(worker.kill)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked_before)

    def _serve(self, connection: Connection) -> None:
        """A worker's life, which ends with that of the first process, however that ends.

        Receiving, working and sending each have a thread, so that neither process waits for the other to read.
        """
        gc.freeze()
        for first_process_end in self._connections:
            first_process_end.close()

        def work(task: bytes) -> bytes:
            return _pickled(self._work_on_all(*pickle.loads(task)))

        def send(results: Future[bytes]) -> None:
            try:
                connection.send_bytes(results.result())
            except Exception:
                os._exit(1)

        working = ThreadPoolExecutor(1)
        sending = ThreadPoolExecutor(1)
        with suppress(Exception):
            while True:
                sending.submit(send, working.submit(work, connection.recv_bytes()))
        os._exit(0)


def _pickled(value: object) -> bytes:
    """A value that has no cycle, pickled without a note of each object that it holds, which takes most of the time."""
    buffer = io.BytesIO()
    pickler = pickle.Pickler(buffer)
    pickler.fast = True
    pickler.dump(value)
    return buffer.getvalue()


def _in_tasks(blocks: Iterable[LineBlock]) -> Iterator[_Task]:
    gathered: list[LineBlock] = []
    size = 0
    try:
        for block in blocks:
            gathered.append(block)
            size += sum(map(len, block.lines)) + len(block.lines)
            if size >= _TASK_BYTES:
                yield _Task(gathered, size)
                gathered = []
                size = 0
    except Exception as fault:
        yield _Task(gathered, size, fault)
    else:
        yield _Task(gathered, size)
