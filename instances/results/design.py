"""A design: one network of hospitals and drones, and how it fares on each of many days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from dlrp.instances.display import Displayed, Rows
from dlrp.instances.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

DesignStatus = Literal["exact", "partial", "infeasible", "unknown"]


class Station(NamedTuple):
    """So many drones at a hospital. ``drone`` is their type, where there are several."""

    hospital: str
    drones: int
    drone: str | None = None


class DayPlan(NamedTuple):
    """One day, perhaps with a hospital ``out``. ``cost`` is that of flying and of missed orders.

    It is ``None``, like the plan, where none was found. An infinite bound says that none exists.
    """

    name: str
    out: str | None
    weight: float
    cost: float | None
    cost_bound: float | None = None
    orders: int = 0
    missed: tuple[str, ...] = ()
    plan: Plan | None = None


class Alternative(NamedTuple):
    """A network with the best plans found for it. Its ``cost`` is ``None`` if a day has none.

    ``served`` is the share of orders, and the worst day is that with the least share, or else the
    dearest. ``days`` names those for which alone it is the best network.
    """

    network: tuple[Station, ...]
    cost: float | None
    cost_bound: float | None
    served: float | None = None
    worst_day: str | None = None
    worst_served: float | None = None
    worst_cost: float | None = None
    days: tuple[str, ...] = ()

    @property
    def drones(self) -> int:
        """The size of its fleet."""
        return sum(station.drones for station in self.network)


class Loss(NamedTuple):
    """What the mean day costs more without a hospital, and the share of orders then served.

    Both are ``None`` if there is then no plan for the days of ``unserved``. With better plans
    the extra cost might be as low as its bound.
    """

    hospital: str
    extra_cost: float | None
    served: float | None
    unserved: tuple[str, ...] = ()
    extra_cost_bound: float | None = None


@dataclass(frozen=True)
class Design(Displayed):
    """The result of ``design``. No network costs less than ``cost_bound``.

    With ``given``, the network was not chosen, and the status and the bound concern it alone.
    ``sizes`` has the best found for each size of fleet, and ``single_days`` the networks that are
    best for one day, each over all the days.
    """

    status: DesignStatus
    cost: float | None = None
    cost_bound: float | None = None
    network: tuple[Station, ...] = ()
    days: tuple[DayPlan, ...] = ()
    fixed_cost: float | None = None
    outage: float = 0.0
    given: bool = False
    sizes: tuple[Alternative, ...] = ()
    single_days: tuple[Alternative, ...] = ()
    losses: tuple[Loss, ...] = ()
    notes: tuple[str, ...] = ()
    run: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @property
    def gap(self) -> float | None:
        """The share of the cost that might yet be saved."""
        if self.cost is None or self.cost_bound is None:
            return None
        return (self.cost - self.cost_bound) / self.cost if self.cost else 0.0

    def to_frame(self) -> "pd.DataFrame":
        """A row for each of ``days``."""
        import pandas as pd

        return pd.DataFrame(self.days, columns=DayPlan._fields).drop(columns="plan")

    def _display(self) -> tuple[str, list[Rows]]:
        cost = "" if self.cost is None else f", at a cost of {self.cost:,.2f}"
        days = [day._replace(plan=None)._asdict() for day in self.days]
        return f"A design, {self.status}{cost}", [[s._asdict() for s in self.network], days]


def in_words(network: Sequence[Station]) -> str:
    """A network on one line, as in "2 at H1, 1 heavy at H3"."""
    parts = (" ".join(filter(None, (str(s.drones), s.drone, "at", s.hospital))) for s in network)
    return ", ".join(parts) or "no drones"
