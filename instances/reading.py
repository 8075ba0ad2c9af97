"""What is known of an instance from how it was read. It is no part of the problem or its file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Reading:
    """The files of an instance, and what they and the user said about its doubts.

    Attributes:
        sources: The resolved paths of the files that were read.
        accepted: The doubts of which the user said that they are meant.
        ruled_out: The doubts that the source leaves no room for, as the headers x_m and y_m do.
        zone_files: The name of each file of no-fly zones, and where its zones stand in ``no_fly``.
        vehicles: The depot of each vehicle of a VRPLIB file, in the order that its solutions keep.
        places: The instance whose sites were the places of an order log, with or without orders.
        classes: The fields that each class gave the orders of that log, and gives later ones.
    """

    sources: tuple[Path, ...] = ()
    accepted: frozenset[str] = frozenset()
    ruled_out: frozenset[str] = frozenset()
    zone_files: tuple[tuple[str, range], ...] = ()
    vehicles: tuple[str, ...] = ()
    places: Any = None
    classes: dict[str, dict[str, Any]] = field(default_factory=dict, hash=False)
