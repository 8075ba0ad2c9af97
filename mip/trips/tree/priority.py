"""Which node a search takes next. The order decides only how soon the gaps narrow."""

import numpy as np

from dlrp.mip.trips.tree.node import Node
from dlrp.mip.trips.tree.region import Region

DECAY = 0.85
"""A level down, a node has more peers that must all rise before a bound does."""

ASIDE = 0.025
"""The weight of plans dearer than the fastest one, which show in no gap."""


def urgency(node: Node, region: Region) -> float:
    """For a whole front, about what a visit does for the sum of the points' gaps."""
    nadirs, slack = node.open_points(region)
    widest = float(slack[~region.is_tie(nadirs)].max(initial=0.0))
    if region.objective != "both" or not (region.points and len(nadirs)):
        return widest
    if nadirs[0, 0] > region.unpriced and node.cell.cheapest >= 0:
        return ASIDE * min(widest, 20.0)
    gaps = region.gaps(node.cell, node.lines) / region.problem.cost_unit
    return (widest + float(np.maximum(gaps, 0).sum())) * DECAY**node.depth
