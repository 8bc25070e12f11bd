"""How much memory this process can have."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

#: Fewer bytes are not worth the time that it takes to look up the limits.
_SMALL = 10**7


class TooLargeError(MemoryError, ValueError):
    """A call was refused beforehand, because it would not fit in memory."""


def check_count(count: int, each: int, name: str) -> None:
    """Refuse the argument `name` unless there is room for `count` things of `each` bytes."""
    needed = int(count) * each
    if needed > _SMALL and needed > limit():
        raise TooLargeError(
            f"{name}={count:,} does not fit in memory: it needs about {needed // 10**6:,} MB, and "
            f"there are {limit() // 10**6:,} MB. Ask for fewer at a time."
        )


def limit() -> int:
    """The `capacity`, or what is left under this process's own limits if that is less."""
    return min([capacity(), *_unused()])


def _unused() -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        size = resource.getrlimit(kind)[0]
        if size > 0:
            with suppress(OSError):  # Only Linux tells what is in use.
                pages = Path("/proc/self/statm").read_text().split()[field]
                size -= int(pages) * resource.getpagesize()
            yield max(size, 0)


@cache
def capacity() -> int:
    """The bytes of the machine's memory, or of its container's if that is less."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return 1024 * kilobytes.value or sys.maxsize
    limits = [
        os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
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
