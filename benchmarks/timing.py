"""Medians of runs taken in turn, so that a slow moment of the machine falls on both sides."""

from collections.abc import Callable
from statistics import median
from time import perf_counter, sleep


def seconds(work: Callable[[], object], calls: int = 1) -> float:
    start = perf_counter()
    for _ in range(calls):
        work()
    return (perf_counter() - start) / calls


def side_by_side(
    ours: Callable[[], object], peer: Callable[[], object], rounds: int, calls: int = 1
) -> tuple[float, float]:
    times = []
    for _ in range(rounds):
        for work in (ours, peer):
            sleep(0.3)  # Thread pools spin for a while after their work, at the next one's cost.
            times.append(seconds(work, calls))
    return median(times[::2]), median(times[1::2])


def show(work: str, ours: float, peer: float, target: float, note: str = "") -> None:
    """`target` is the least that the peer's time over ours should be."""
    verdict = "met" if peer / ours >= target else "SHORT"
    print(
        f"{work}: ours {ours:.3g} s, peer {peer:.3g} s; peer / ours {peer / ours:.2f}, "
        f"ours / peer {ours / peer:.2f}; target {target:.3g} {verdict}. {note}",
        flush=True,
    )
