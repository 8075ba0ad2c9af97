"""The built-in second objectives: the missed share of all priority, and of the worst group's."""

from collections import defaultdict
from dataclasses import replace
from math import inf

from dlrp.instances.instance import Instance
from dlrp.instances.variants.compiled import Row, Sum, Term, Variable, Variant, Versus

BUILT_IN: tuple[Versus, ...] = ("unmet", "worst-unmet")


def with_misses_allowed(instance: Instance, versus: str | None) -> Instance:
    """The instance to solve. Under a built-in ``versus``, any site may be missed."""
    if versus not in BUILT_IN or all(site.miss_cost is not None for site in instance.sites):
        return instance
    sites = tuple(replace(site, miss_cost=site.miss_cost or 0.0) for site in instance.sites)
    return replace(instance, sites=sites)


def against_unmet(variant: Variant, instance: Instance, versus: Versus) -> Variant:
    """The variant with one of these as its second objective."""
    groups = defaultdict(list)
    for number, site in enumerate(instance.sites, len(instance.hospitals)):
        name = site.group or site.place or site.id
        groups[name if versus == "worst-unmet" else ""].append((number, site.priority))
    met = {}
    for name, sites in groups.items():
        whole = sum(priority for _, priority in sites)
        met[name] = [Term("visit", 100 * priority / whole, number) for number, priority in sites]
    if versus == "unmet":
        terms = tuple(term._replace(value=-term.value) for term in met[""])
        return replace(variant, second=Sum(terms, 100.0), built_in=versus)
    worst = Term("variable", 1.0, len(variant.variables))
    rows = (Row(f"unmet[{name}]", (worst, *terms), 100.0, inf) for name, terms in met.items())
    return replace(
        variant,
        variables=(*variant.variables, Variable("", 0.0, 100.0, is_integer=False)),
        rows=(*variant.rows, *rows),
        second=Sum((worst,)),
        built_in=versus,
    )
