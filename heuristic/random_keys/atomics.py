"""Atomic counters on which threads share out work without leaving compiled code.

A generation lasts a fraction of a millisecond, too short to meet at Python's locks, and numba's
own thread pool is not safe to enter from two threads of a program.
"""

import sys
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from dlrp.instances.network import Ints
from dlrp.instances.runtime.compiler import INNER, kernel

# Tasks are numbered from 0. Each counter has a cache line of its own.
OFFERED, CLAIMED, FINISHED, CLOSED = 0, 8, 16, 24

give_way = types.ExternalFunction(
    "SwitchToThread" if sys.platform == "win32" else "sched_yield", types.int32()
)


def new_counters() -> Ints:
    """Counters with no task on offer."""
    return np.zeros(32, np.int64)


@kernel(**INNER)
def claim(counters: Ints) -> int:
    """The number of a task that is now the caller's alone, or -1 if none is on offer."""
    while True:
        task = add(counters, CLAIMED, 0)
        if task >= add(counters, OFFERED, 0):
            return -1
        if _exchange(counters, CLAIMED, task, task + 1):
            return task


def _counter(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    counters = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(counters.data, [values[1]])


@intrinsic
def _add(typing: Any, counters: Any, counter: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _counter(context, builder, signature, values)
        return builder.atomic_rmw("add", address, values[2], "seq_cst")

    return types.int64(counters, types.int64, types.int64), emit


@intrinsic
def _compare_and_set(typing: Any, counters: Any, counter: Any, old: Any, new: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _counter(context, builder, signature, values)
        return builder.extract_value(builder.cmpxchg(address, *values[2:], "seq_cst"), 1)

    return types.boolean(counters, types.int64, types.int64, types.int64), emit


add: Any = _add
"""``add(counters, counter, amount)`` returns the counter's value before the addition."""

_exchange: Any = _compare_and_set
