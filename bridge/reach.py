"""Sites that no plan can serve: they make an instance infeasible, unless they are left out."""

from collections.abc import Collection
from typing import NamedTuple

from dlrp import instances
from dlrp.instances.instance import Instance


class Reach(NamedTuple):
    """The instance to solve, and the reason for each site left out of it or still in the way."""

    instance: Instance
    skipped: dict[str, str]
    blocking: dict[str, str]

    @property
    def notes(self) -> list[str]:
        """A line for each site."""
        return [f"{site} is left out: {reason}" for site, reason in self.skipped.items()] + [
            f"No plan can serve {site}: {reason}" for site, reason in self.blocking.items()
        ]


def survey(instance: Instance, may_skip: Collection[str] = ()) -> Reach:
    """Leave out those of the sites in ``may_skip`` that no plan can serve, and only those."""
    skipped: dict[str, str] = {}
    # A site may be within reach only by way of one that was just left out, so look again.
    while True:
        reasons = instances.unreachable(instance)
        leaving = {site: reason for site, reason in reasons.items() if site in may_skip}
        if not leaving or len(leaving) == len(instance.sites):
            return Reach(instance, skipped, dict(reasons))
        skipped |= leaving
        instance = instances.without_sites(instance, list(leaving))
