"""The shapes of no-fly zones. An edge is straight in its coordinates, be they metres or degrees."""

from collections.abc import Sequence

import numpy as np

from dlrp.instances.geometry import METRES_A_DEGREE, Floats, near_meridian


def gaps(outlines: Sequence[Floats], places: Floats, geographic: bool) -> Floats:
    """Roughly how many metres lie between each zone and the area that the places span."""
    import shapely

    if geographic:
        scale = METRES_A_DEGREE * np.array([np.cos(np.radians(places[:, 1].mean())), 1])
        outlines = [near_meridian(ring, places[0, 0]) * scale for ring in outlines]
        places = near_meridian(places, places[0, 0]) * scale
    area = shapely.multipoints(places).convex_hull
    return np.asarray(shapely.distance(area, [shapely.Polygon(ring) for ring in outlines]))
