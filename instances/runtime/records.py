"""Record types for kernels, written as lists of field names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Record = Any


def record_type(
    integers: str, reals: str = "", unsigned: str = "", timings: str = "", *, bits: str = ""
) -> np.dtype[np.void]:
    """Fields of these names. An unsigned one spares numba's test for a negative index."""
    timing = [(name, "f8") for name in ("earliest", "latest", "span", "warp")]
    kinds = ("u4", unsigned), ("i8", integers), ("f8", reals), (timing, timings), ("u8", bits)
    return np.dtype([(name, kind) for kind, names in kinds for name in names.split()], align=True)


def joined(tables: Sequence[Records]) -> Records:
    """Arrays of one record type, end to end. As raw bytes that is many times quicker."""
    raw = np.dtype((np.void, tables[0].itemsize))
    return np.concatenate([table.view(raw) for table in tables]).view(tables[0].dtype)
