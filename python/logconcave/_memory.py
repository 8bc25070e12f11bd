"""How much memory this process can ever have."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def limit() -> int:
    """The least, in bytes, of the machine's memory and the limits set on this process."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return 1024 * kilobytes.value or sys.maxsize
    import resource

    limits = [
        os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
        resource.getrlimit(resource.RLIMIT_AS)[0],
        *cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")),
    ]
    return min((size for size in limits if size > 0), default=sys.maxsize)


def cgroup_limits(membership: Path, mount: Path) -> Iterator[int]:
    """The limits of the process's Linux control groups, in either version, and of their parents."""
    with suppress(OSError, ValueError):
        for line in membership.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            file = "memory.limit_in_bytes" if controllers else "memory.max"
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                # A container hides some of the folders, and a group with no limit says "max".
                with suppress(OSError, ValueError):
                    yield int((mount / controllers / folder / file).read_text())
