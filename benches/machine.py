"""What the operating system says of the processor, its load and a process's memory."""

from __future__ import annotations

import os
import platform
from pathlib import Path


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def describe() -> str:
    model = _proc_field("cpuinfo", "model name") or platform.machine()
    return f"{model}, {cores()} cores, {platform.system()}"


def peak_mb() -> float | None:
    """This process's peak resident memory so far (Linux only).

    `getrusage` will not do: a child's figure starts at the peak of the process that spawned it.
    """
    kibibytes = _proc_field("self/status", "VmHWM")
    return None if kibibytes is None else int(kibibytes.split()[0]) * 1024 / 1e6


def others_cpu_seconds() -> float | None:
    """CPU time since boot of all but this process and its ended children (Linux only)."""
    ticks = _proc_field("stat", "cpu ")
    if ticks is None:
        return None
    user, nice, system = map(int, ticks.split()[:3])
    return (user + nice + system) / os.sysconf("SC_CLK_TCK") - sum(os.times()[:4])


def _proc_field(file: str, key: str) -> str | None:
    path = Path("/proc") / file
    for line in path.read_text().splitlines() if path.exists() else []:
        if line.startswith(key):
            return line.removeprefix(key).strip(": \t")
    return None
