"""Provisional reader, to be replaced by the validating one."""

import json
from pathlib import Path

import numpy as np

from dlrp.instances.instance import Costs, Drone, Hospital, Instance, Site


def read(path: str | Path) -> Instance:
    data = json.loads(Path(path).read_text())
    matrix = data.get("distances_m")
    return Instance(
        name=data["name"],
        drone=Drone(**data.get("drone", {})),
        costs=Costs(**data.get("costs", {})),
        hospitals=tuple(Hospital(**row) for row in data["hospitals"]),
        sites=tuple(Site(**row) for row in data["sites"]),
        distances_m=None if matrix is None else np.array(matrix, dtype=float),
    )
