"""A binary heap of keys with two whole numbers each. Its user keeps count of the entries."""

import numpy as np

from dlrp.instances.runtime.compiler import SMALL, kernel
from dlrp.instances.runtime.records import Records

HEAP_ENTRY = np.dtype([("key", "f8"), ("first", "i4"), ("second", "i4")])


@kernel(**SMALL)
def push(heap: Records, size: int, key: float, first: int, second: int) -> None:
    """Add an entry to a heap that has ``size`` of them."""
    while size and heap[(size - 1) >> 1].key > key:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size].key, heap[size].first, heap[size].second = key, first, second


@kernel(**SMALL)
def pop(heap: Records, size: int) -> tuple[float, int, int]:
    """Take the least entry from a heap that then has ``size`` of them."""
    top, hole, key = (heap[0].key, int(heap[0].first), int(heap[0].second)), 0, heap[size].key
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += heap[child + 1].key < heap[child].key and child + 1 < size
        if heap[child].key >= key:
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = heap[size]
    return top
