"""Where places are drawn, in true proportions, and the short names that they are drawn with."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.instance import Instance
from dlrp.text import clipped, printable

LONGEST_NAME = 20


class Positions(NamedTuple):
    """The plane coordinates and short name of each place by id, and what the coordinates mean."""

    kind: str  # plane, geographic or schematic
    spots: dict[str, tuple[float, float]]
    names: dict[str, str]


def is_geographic(instance: Instance) -> bool:
    """Whether every place has a latitude and a longitude."""
    return all(place.lat is not None and place.lon is not None for place in instance.places)


def locate(instance: Instance) -> Positions:
    """The given x and y, a projection of the latitudes and longitudes, or a sketch by distance."""
    places = instance.places
    if all(place.x is not None and place.y is not None for place in places):
        kind, spots = "plane", np.array([(place.x, place.y) for place in places], dtype=float)
    elif is_geographic(instance):
        kind, spots = "geographic", _project(np.array([(p.lon, p.lat) for p in places], float))
    else:
        kind, spots = "schematic", _embed(instance.distances)
    ids = [place.id for place in places]
    pairs = {name: (x, y) for name, (x, y) in zip(ids, spots.tolist(), strict=True)}
    return Positions(kind, pairs, short_names(ids))


def _project(degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    """Kilometres east and north of the places' middle, on an azimuthal equidistant projection."""
    from pyproj import Geod

    lon, lat = degrees.T
    # A mean of directions keeps a region that spans the 180th meridian in one piece.
    middle_lon = np.degrees(np.angle(np.exp(1j * np.radians(lon)).sum()))
    middle = np.full_like(lon, middle_lon), np.full_like(lat, lat.mean())
    bearing, _, metres = Geod(ellps="WGS84").inv(*middle, lon, lat)
    bearing = np.radians(bearing)
    return np.column_stack([np.sin(bearing), np.cos(bearing)]) * metres[:, None] / 1000


def _embed(distances: NDArray[np.float64]) -> NDArray[np.float64]:
    """Classical multidimensional scaling: the plane layout that best keeps the distances."""
    from scipy.linalg import eigh

    squared = np.minimum(distances, distances.T) ** 2
    np.fill_diagonal(squared, 0)
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    last = len(squared) - 1
    values, vectors = eigh(-centred / 2, subset_by_index=(last - 1, last))
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]


def short_names(ids: list[str]) -> dict[str, str]:
    """Labels that fit a chart: a long id loses the opening words that many share, then its end."""
    words = {name: tuple(printable(name).split()) for name in ids}
    openings = Counter(parts[:size] for parts in words.values() for size in range(1, len(parts)))
    trimmed = {}
    for name, parts in words.items():
        shared = [
            size
            for size in range(1, len(parts))
            if openings[parts[:size]] >= max(3, openings[parts[:1]] / 2)
        ]
        long = len(name) > LONGEST_NAME // 2 + 3
        trimmed[name] = " ".join(parts[max(shared, default=0) if long else 0 :])
    whole = Counter(trimmed.values())
    cut = Counter(clipped(text, LONGEST_NAME) for text in trimmed.values())
    names = {}
    for name, text in trimmed.items():
        ending = 0 if cut[clipped(text, LONGEST_NAME)] == 1 else 6
        names[name] = clipped(text if whole[text] == 1 else name, LONGEST_NAME, ending)
    return names
