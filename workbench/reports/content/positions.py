"""Where places are drawn, in true proportions, and the short names that they are drawn with."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from dlrp.instances.instance import Instance
from dlrp.reports.content.orders import place_of
from dlrp.text import clipped, printable

LONGEST_NAME = 20

Spot = tuple[float, float]


@dataclass(frozen=True)
class Positions:
    """Where an instance's places, zones and paths lie on a plane."""

    instance: Instance

    @cached_property
    def kind(self) -> Literal["plane", "geographic", "schematic"]:
        """Whether they are the given x and y, a projection in kilometres, or a sketch."""
        if all(place.x is not None for place in self.instance.places):
            return "plane"
        return "geographic" if is_geographic(self.instance) else "schematic"

    @cached_property
    def spots(self) -> dict[str, Spot]:
        """Each place, by id."""
        places = self.instance.places
        if self.kind == "schematic":
            points = _embed(self.instance.distances).tolist()
        else:
            points = [(p.x, p.y) if self.kind == "plane" else (p.lon, p.lat) for p in places]
        return dict(zip(self.instance.index, self.project(points), strict=True))

    @cached_property
    def names(self) -> dict[str, str]:
        """The short name of each place, by id. An order has that of the place that it is for."""
        whole = {hospital.id: hospital.id for hospital in self.instance.hospitals}
        whole |= {site.id: place_of(site) for site in self.instance.sites}
        short = short_names(list(dict.fromkeys(whole.values())))
        return {name: short[place] for name, place in whole.items()}

    def path(self, origin: str, destination: str) -> list[Spot]:
        """The corners of a leg, its ends included."""
        if not self.instance.no_fly:
            return [self.spots[origin], self.spots[destination]]
        return self.project(self.instance.path(origin, destination))

    def outline(self, ring: NDArray[np.float64]) -> list[Spot]:
        """The corners of a zone. An edge that is straight in degrees is a curve on this map."""
        from shapely import LinearRing

        if self.kind != "geographic":
            return self.project(ring)
        unwrapped = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])
        return self.project(LinearRing(unwrapped).segmentize(0.1).coords[:-1])

    def project(self, points: Any) -> list[Spot]:
        """Points in the instance's coordinates, as they are drawn."""
        x, y = np.array(points, dtype=float).T.tolist()
        if self.kind == "geographic":
            x, y = self._projection(x, y)
        return list(zip(x, y, strict=True))

    @cached_property
    def _projection(self) -> Any:
        """Azimuthal equidistant, about the middle of the places."""
        from pyproj import Proj

        lon, lat = np.array([(place.lon, place.lat) for place in self.instance.places], float).T
        # A mean of directions keeps a region that spans the 180th meridian in one piece.
        middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).sum()))
        return Proj(proj="aeqd", lon_0=float(middle), lat_0=float(lat.mean()), units="km")


def is_geographic(instance: Instance) -> bool:
    """Whether every place has a latitude and a longitude."""
    return all(place.lat is not None and place.lon is not None for place in instance.places)


def _embed(distances: NDArray[np.float64]) -> NDArray[np.float64]:
    """Classical multidimensional scaling: the plane layout that best keeps the distances."""
    from scipy.linalg import eigh

    squared = np.minimum(distances, distances.T) ** 2
    np.fill_diagonal(squared, 0)
    squared[np.isinf(squared)] = squared[np.isfinite(squared)].max()  # legs that cannot be flown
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
