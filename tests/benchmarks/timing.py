"""Measuring time and memory, and printing Markdown tables."""

import statistics
import time
import tracemalloc


def seconds(*calls, budget=3.0):
    """Return each call's median time, warm. The calls take turns, so drift hits all alike."""
    for call in calls:
        call()
    times, start = [[] for _ in calls], time.perf_counter()
    while len(times[0]) < 3 or time.perf_counter() - start < budget:
        for call, own in zip(calls, times, strict=True):
            before = time.perf_counter()
            call()
            own.append(time.perf_counter() - before)
    return [statistics.median(own) for own in times]


def peak_bytes(call):
    """Return the most memory that the call holds at once, beyond what was there."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def ms(value):
    return f"{1000 * value:,.{0 if value > 0.02 else 1}f} ms"


def verdict(value, target):
    return "" if target is None else f"{target:g}" + ("" if value <= target else " (missed)")
