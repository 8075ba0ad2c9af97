"""A point in a few figures, as the terminal's table and the page's both give it."""

from dlrp.instances.results.front import Point

UNKNOWN = "-"


def summary(point: Point) -> dict[str, str]:
    """The figures by their headings."""
    plan, bound = point.plan, point.cost_bound
    counts = [UNKNOWN] * 3 if plan is None else [len(plan.hospitals), len(plan), plan.trip_count]
    return {
        "cost": f"{point.cost:.2f}",
        "time (s)": f"{point.time_s:.2f}",
        **dict(zip(("hospitals", "drones", "trips"), map(str, counts), strict=True)),
        "bound": UNKNOWN if bound is None else f"{bound:.2f}",
        "gap": UNKNOWN if point.gap is None else f"{point.gap:.2%}",
    }
