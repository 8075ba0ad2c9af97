"""A variant, compiled for one instance: all that a solver knows of it.

Places and types of drone are numbered as in the network.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

ANY = -1
"""In place of a hospital or a type of drone."""


class Term(NamedTuple):
    """``value`` times something that a plan has, counted for a hospital and a type of drone.

    | ``quantity`` | Counts                                                             |
    |--------------|--------------------------------------------------------------------|
    | leg          | flights from the place ``index`` to the place ``other``            |
    | visit        | visits to the place ``index``                                      |
    | trips        |                                                                    |
    | drones       |                                                                    |
    | open         | 1 if the hospital ``index`` is open                                |
    | energy       | kilowatt-hours; only where less is better                          |
    | variable     | the variant's own variable ``index``                               |
    """

    quantity: Literal["leg", "visit", "trips", "drones", "open", "energy", "variable"]
    value: float
    index: int = ANY  # type: ignore[assignment]
    other: int = ANY
    hospital: int = ANY
    drone_type: int = ANY


class Sum(NamedTuple):
    terms: tuple[Term, ...] = ()
    constant: float = 0.0


class Row(NamedTuple):
    """Either limit may be infinite."""

    name: str
    terms: tuple[Term, ...]
    lower: float
    upper: float


class Variable(NamedTuple):
    """Both limits are finite. Where the user gave none, no best plan comes near it."""

    name: str
    lower: float
    upper: float
    is_integer: bool


@dataclass(frozen=True, eq=False)
class Variant:
    """``cost`` comes on top of the standard cost, and ``second`` takes the place of time.

    ``trip_cost`` takes a hospital, a type of drone and the sites in order. It returns zero or more,
    or infinity, and asks the user's function about each trip once. Any thread may call it.
    """

    variables: tuple[Variable, ...] = ()
    rows: tuple[Row, ...] = ()
    cost: Sum = Sum()
    second: Sum | None = None
    trip_cost: Callable[[int, int, tuple[int, ...]], float] | None = None
    is_monotone: bool = False  # leaving a stop out never raises ``trip_cost``
    most_trip_cost: float = 0.0  # a finite one above this is refused
