"""Managers of oxidd, sized to their job and to the memory that the process may take.

oxidd reserves its tables at once, and aborts the whole process if it cannot. So the memory is tried
first.
"""

import mmap
import os
import threading
from typing import Any

_BYTES_FOR_A_NODE = 100
"""A node takes a slot, a place in a hash table that grows by doubling, and a line in the dump."""
_BYTES_FOR_A_CACHE_ENTRY = 20
_STACK_BYTES = 4 * 2**20
_STACK_BYTES_FOR_A_LEVEL = 2048
_SPARE_BYTES = 160 * 2**20
"""The allocator reserves this much for the two threads of a manager."""
_STACK_SETTING = "OXIDD_STACK_SIZE"
_SETTING_LOCK = threading.Lock()


def sized_manager(kind: Any, variables: int, nodes: int, cache: int) -> tuple[Any, bool]:
    """Return a manager of a kind with these variables, and whether it is cramped.

    A cramped manager has room for fewer nodes than wanted, so that running out is a lack of memory.
    """
    stack = _STACK_BYTES + _STACK_BYTES_FOR_A_LEVEL * variables
    least_nodes = min(nodes, 4 * variables + 1000)
    capacity = nodes
    while not _fits(
        stack + _SPARE_BYTES + _BYTES_FOR_A_NODE * capacity + _BYTES_FOR_A_CACHE_ENTRY * cache
    ):
        if capacity == least_nodes:
            raise MemoryError
        capacity = max(capacity // 2, least_nodes)
        cache = max(cache // 2, 1)

    # oxidd reads the size of its stack from the environment, and takes 1 GiB if there is none.
    with _SETTING_LOCK:
        is_ours = _STACK_SETTING not in os.environ
        os.environ.setdefault(_STACK_SETTING, str(stack))
        try:
            manager = kind(capacity, cache, 1)
        finally:
            if is_ours:
                del os.environ[_STACK_SETTING]
    manager.add_vars(variables)
    return manager, capacity < nodes


def most_nodes_of(variables: int, functions: int) -> int:
    """Return a bound on the nodes that so many functions of so many variables have together."""
    return 1000 + (functions << min(variables, 40))


def _fits(size: int) -> bool:
    """True if the process can reserve this many more bytes. No page is touched."""
    try:
        mmap.mmap(-1, size).close()
    except (OSError, OverflowError):
        return False
    return True
