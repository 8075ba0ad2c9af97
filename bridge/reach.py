"""Sites that no plan can serve: they make an instance infeasible, unless they are left out."""

from collections.abc import Collection
from typing import NamedTuple

from dlrp.instances import unreachable, without_sites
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
    reasons = unreachable(instance)
    skipped = {site: reason for site, reason in reasons.items() if site in may_skip}
    if not skipped or len(skipped) == len(instance.sites):
        return Reach(instance, {}, reasons)
    blocking = {site: reason for site, reason in reasons.items() if site not in skipped}
    return Reach(without_sites(instance, skipped), skipped, blocking)
