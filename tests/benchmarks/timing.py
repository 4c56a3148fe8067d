"""Measuring time and memory, and printing Markdown tables."""

import os
import platform
import statistics
import textwrap
import time
import tracemalloc
from importlib.metadata import version

import numba
from llvmlite import binding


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


def machine():
    """Describe what the times depend on."""
    packages = ["numpy", "pandas", "numba", "xarray", "xskillscore", "pingouin"]
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    processor = f"{platform.machine()} ({numba.config.CPU_NAME or binding.get_host_cpu_name()})"
    python = platform.python_version()
    return f"{os.cpu_count()} cores of {processor}, with Python {python}, {versions}"


def header(sentence, names):
    print(f"\n{textwrap.fill(sentence, 110, break_on_hyphens=False)}\n")
    row(*names)
    row(*["---"] * len(names))


def ms(value):
    return f"{1000 * value:,.{0 if value > 0.02 else 1}f} ms"


def verdict(value, target):
    return "" if target is None else f"{target:.3g}" + ("" if value <= target else " (missed)")
