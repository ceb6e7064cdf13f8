"""The job server's forks.

A new fork must copy each page of memory that it touches, which costs as much as a small job. So one
that has done a job well waits for another. Only our own code runs in those: a notebook always gets
a new fork.
"""

from __future__ import annotations

import gc
import json
import os
import select
import signal
import socket
import sys
import threading
import traceback
from contextlib import suppress

import psutil

from glmlib.pipeline.provenance.kept import KEPT
from glmlib.pipeline.running import entry, lifetime
from glmlib.pipeline.running.settings import OF_KERNEL

#: A worker that holds more ends, to give it back, unless it keeps data for the next job.
_MOST_BYTES = 700_000_000


class Workers:
    def __init__(self, listener: socket.socket) -> None:
        self._listener = listener
        #: A channel to each, by which it is handed a connection and says when it is done.
        self._idle, self._busy = list[socket.socket](), list[socket.socket]()

    def take_job(self, seconds: float, may_stay: bool) -> bool:
        """Whether anything happened."""
        ready = select.select([self._listener, *self._busy], [], [], seconds)[0]
        for channel in (own for own in ready if own is not self._listener):
            self._busy.remove(channel)
            with suppress(OSError):
                self._idle += [channel] if channel.recv(1) else []
        if self._listener in ready:
            with self._listener.accept()[0] as connection, suppress(ConnectionError):
                if connection.recv(1) == OF_KERNEL or not may_stay:
                    self._fork(connection, stays=False)
                elif self._idle:
                    self._busy.append(self._idle.pop())
                    socket.send_fds(self._busy[-1], [b"."], [connection.fileno()])
                else:
                    self._fork(connection, stays=True)
        return bool(ready)

    def _fork(self, connection: socket.socket, stays: bool) -> None:
        ours, theirs = socket.socketpair()
        self._busy.append(ours)
        if os.fork():
            theirs.close()
            return
        try:
            for own in (self._listener, *self._idle, *self._busy):
                own.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            while _work(connection, theirs if stays else None):
                if not (handed := socket.recv_fds(theirs, 1, 1)[1]):
                    break
                connection = socket.socket(fileno=handed[0])
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(0)


def _work(connection: socket.socket, server: socket.socket | None) -> bool:
    """Says whether to wait for another job, of which `server` is told before the client is."""
    _use_streams(socket.recv_fds(connection, 1, 3)[1])
    with connection.makefile("rb") as request:
        arguments, environment = json.loads(request.readline())
    os.environ.clear()
    os.environ.update(environment)
    connection.sendall(b".")
    done = threading.Event()

    def end_with_client() -> None:
        with suppress(OSError):
            connection.recv(1)
        if not done.is_set():
            lifetime.end_now()

    (watch := threading.Thread(target=end_with_client, daemon=True)).start()
    status = entry.main(arguments)
    sys.stdout.flush()
    sys.stderr.flush()
    done.set()
    is_large = psutil.Process().memory_info().rss > _MOST_BYTES
    if KEPT:
        gc.collect()
    stays = server is not None and not status and (bool(KEPT) or not is_large)
    if server and stays:
        _use_streams([os.open(os.devnull, os.O_RDWR) for _ in range(3)])
        server.sendall(b".")
    connection.sendall(bytes([status]))
    connection.shutdown(socket.SHUT_RDWR)
    watch.join()
    connection.close()
    return stays


def _use_streams(descriptors: list[int]) -> None:
    for number, descriptor in enumerate(descriptors):
        os.dup2(descriptor, number)
        os.close(descriptor)
