"""Processes that end with their run, and one run at a time in a project."""

from __future__ import annotations

import fcntl
import json
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import NoReturn

import psutil

from glmlib.pipeline.analysis.project import STATE, PipelineError, Project

POLL_SECONDS = 0.2


def liveness(pid: int) -> Callable[[], bool]:
    """A test of whether a process still runs, not fooled by a later one with its number."""
    try:
        process = psutil.Process(pid)
    except psutil.NoSuchProcess:
        return lambda: False

    def is_alive() -> bool:
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    return is_alive


def kill_descendants(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        for process in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                process.kill()


def end_now() -> NoReturn:
    kill_descendants(os.getpid())
    os._exit(1)


@cache
def end_with(pid: int) -> None:
    is_alive = liveness(pid)

    def watch() -> None:
        while is_alive():
            time.sleep(POLL_SECONDS)
        end_now()

    threading.Thread(target=watch, daemon=True).start()


def lock(project: Project, owner: int) -> None:
    """Unlike Snakemake's lock, this one lapses when its run is killed."""
    (state := project.root / STATE).mkdir(parents=True, exist_ok=True)
    place = [socket.gethostname(), str(state.resolve())]
    with (state / "lock").open("a+", encoding="utf-8") as file:
        with suppress(OSError):  # Some file systems have no locks.
            fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        with suppress(ValueError, psutil.Error):
            holder, since, *where = json.load(file)
            is_same = abs(psutil.Process(holder).create_time() - since) < 2
            if where == place and is_same and liveness(holder)():
                if holder == owner:
                    return
                raise PipelineError("another run is building this project; wait for it to finish")
        file.truncate(0)
        json.dump([owner, psutil.Process(owner).create_time(), *place], file)
