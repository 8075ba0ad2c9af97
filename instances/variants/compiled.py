"""A variant, compiled for one instance: all that a solver knows of it.

Places and types of drone are numbered as in the network.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from dlrp.instances.errors import InputError

Versus = Literal["variant", "unmet", "worst-unmet"]
"""What takes the place of time as the second objective."""

ANY = -1
"""In place of a hospital or a type of drone."""


class VariantError(InputError):
    """A fault in the user's own code. It ends a run, whatever has been found by then."""


class BeyondPlans(VariantError):
    """An ``edit`` that uses more than what a plan has. Only a fixed model can take it."""


class Signature(NamedTuple):
    """What a front records of a variant: its name, and a hash of its source."""

    name: str
    hash: str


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


Key = tuple[str, int, int, int, int]
"""What a term counts: its fields without the value."""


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
    """Both limits are finite. Where the user gave none, no best plan needs to pass it.

    ``stated`` then has the user's own limits. A built-in variable has no name.
    """

    name: str
    lower: float
    upper: float
    is_integer: bool
    stated: tuple[float, float] | None = None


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
    floor: tuple[float, float] = (-math.inf, -math.inf)  # of any plan's cost and second objective
    built_in: Versus | None = None  # the name of ``second``, unless it is the user's
    signatures: tuple[Signature, ...] = ()
    fingerprint: str = ""  # of all that it does, its data too: proofs carry over only if equal

    @property
    def versus(self) -> Versus | None:
        """What a front calls the second objective, or ``None`` if that is time."""
        return None if self.second is None else self.built_in or "variant"

    @cached_property
    def columns(self) -> dict[Key, list[tuple[int, float]]]:
        """Where each thing counts, and for how much: in the rows, then the cost, then second."""
        columns = defaultdict(list)
        for number, line in enumerate((*self.rows, self.cost, self.second or Sum())):
            for quantity, value, *where in line.terms:  # type: ignore[attr-defined]
                columns[quantity, *where].append((number, value))
        return dict(columns)
