"""The sites as an order book: where each is for, its class, and how urgent it is."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from dlrp.instances.instance import Instance, Site

MOST_PRIORITIES = 6
"""More than these are no classes, and are told apart only as urgent or not."""


def place_of(site: Site) -> str:
    """The name of the place where a drone lands for it."""
    return site.place or site.id


@dataclass(frozen=True)
class Book:
    """What holds of an instance's orders under any plan."""

    instance: Instance

    @cached_property
    def noun(self) -> str:
        """What a reader would call one site."""
        sites = self.instance.sites
        if any(site.place and "order" in site.extra for site in sites):
            return "parcel"
        return "order" if any(site.place or site.priority != 1 for site in sites) else "site"

    @cached_property
    def places(self) -> dict[str, list[Site]]:
        """The orders of each place, by the id of its first."""
        orders = defaultdict(list)
        for site in self.instance.sites:
            orders[bool(site.place), place_of(site)].append(site)
        return {sites[0].id: sites for sites in orders.values()}

    @cached_property
    def priorities(self) -> dict[str, float]:
        """By id. A parcel has that of the whole order that it was cut from."""
        sites, whole = self.instance.sites, defaultdict[str, float](float)
        orders = [str((s.place, s.extra.get("order", s.id)) if s.place else s.id) for s in sites]
        for site, order in zip(sites, orders, strict=True):
            whole[order] += site.priority
        return {s.id: float(f"{whole[order]:.9g}") for s, order in zip(sites, orders, strict=True)}

    @cached_property
    def urgent(self) -> frozenset[str]:
        """The ids with more than the lowest priority, and more than the default if any has."""
        lowest, highest = min(self.priorities.values()), max(self.priorities.values())
        usual = max(lowest, Site.priority) if highest > Site.priority else lowest
        return frozenset(name for name, priority in self.priorities.items() if priority > usual)

    @cached_property
    def most_urgent(self) -> frozenset[str]:
        """The urgent ids of the highest priority."""
        highest = max(self.priorities.values())
        return frozenset(name for name in self.urgent if self.priorities[name] == highest)

    @cached_property
    def classes(self) -> dict[str, str]:
        """Each order's class or else its priority, by id. Where all are alike, it is empty."""
        levels = len(set(self.priorities.values()))
        named = any(site.extra.get("class") for site in self.instance.sites)

        def by_priority(name: str) -> str:
            if levels > MOST_PRIORITIES:
                return "higher priority" if name in self.urgent else "lower priority"
            return f"priority {self.priorities[name]:g}" if named or levels > 1 else ""

        return {s.id: str(s.extra.get("class") or by_priority(s.id)) for s in self.instance.sites}

    def label(self, site: Site) -> str:
        """The id, with the class if it is urgent."""
        return f"{site.id} ({self.classes[site.id]})" if site.id in self.urgent else site.id
