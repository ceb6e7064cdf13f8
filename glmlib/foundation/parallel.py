"""Sums over blocks of rows, on several threads, with the same bits as on one."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np

from glmlib.foundation.arrays import Array

_Block = TypeVar("_Block")
_Part = TypeVar("_Part")
_BLOCK_ROWS, _AHEAD = 32_768, 8


def thread_count() -> int:
    """GLMLIB_THREADS, or else OMP_NUM_THREADS (which Snakemake sets), or else the usable cores."""
    for name in ("GLMLIB_THREADS", "OMP_NUM_THREADS"):
        if (value := os.environ.get(name, "")).isdigit():
            return max(int(value), 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """BLAS threads would fight ours for the cores, and make sums depend on their number."""
    with _blas().limit(limits=1, user_api="blas"):
        yield


def map_blocks(work: Callable[[_Block], _Part], blocks: Sequence[_Block]) -> Iterator[_Part]:
    """The results in the order of the blocks."""
    threads = min(thread_count(), len(blocks))
    if threads <= 1:
        yield from map(work, blocks)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    def quietly(block: _Block) -> _Part:
        with np.errstate(all="ignore"):  # A new thread does not inherit the caller's setting.
            return work(block)

    with ThreadPoolExecutor(threads) as pool:
        ahead = deque[Future[_Part]]()
        for block in blocks:
            ahead.append(pool.submit(quietly, block))
            if len(ahead) > _AHEAD * threads:  # Or results would pile up behind a slow reader.
                yield ahead.popleft().result()
        yield from (own.result() for own in ahead)


def sum_blocks(work: Callable[[slice], Sequence[Any]], blocks: Sequence[slice]) -> Sequence[Any]:
    parts = map_blocks(work, blocks)
    totals = next(parts)
    for part in parts:
        totals = [total + more for total, more in zip(totals, part, strict=True)]
    return totals


def blocks_of(count: int) -> list[slice]:
    size = _BLOCK_ROWS if count > 2 * _BLOCK_ROWS else max(count, 1)
    return [slice(start, start + size) for start in range(0, max(count, 1), size)]


def row_by_row(work: Callable[..., Sequence[Array]], *columns: Array) -> Sequence[Array]:
    """The columns that `work` makes of these. Long ones go a block at a time, to stay in cache."""
    if len(blocks := blocks_of(count := len(columns[0]))) == 1:
        return work(*columns)
    found = [np.empty(count, own.dtype) for own in work(*(column[:1] for column in columns))]

    def fill(rows: slice) -> None:
        for whole, part in zip(found, work(*(column[rows] for column in columns)), strict=True):
            whole[rows] = part

    list(map_blocks(fill, blocks))
    return found


def sum_of_squares(values: Array) -> float:
    return float(sum_blocks(lambda rows: [np.sum(values[rows] ** 2)], blocks_of(len(values)))[0])
