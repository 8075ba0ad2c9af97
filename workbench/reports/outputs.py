"""The public functions: each prepares one view of the fronts and hands it to a writer."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from dlrp.instances.assumptions import assumptions
from dlrp.instances.errors import InputError, NoPlanError, require_type
from dlrp.instances.evaluator import evaluate
from dlrp.instances.instance import Instance
from dlrp.instances.io.output import check_output, replacing
from dlrp.instances.plan import Plan, TimeMeasure
from dlrp.instances.results.front import Point
from dlrp.instances.variants import with_misses_allowed
from dlrp.instances.variants.compiled import Versus
from dlrp.reports.charts import CHARTS, PLAN_CHARTS
from dlrp.reports.content.preparing import Fronts, prepare
from dlrp.reports.exports.geojson import require_geographic, routes_geojson
from dlrp.reports.exports.schedule import schedule_frame, write_schedule
from dlrp.reports.page.assembly import Page, render_page

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from dlrp.instances.variants import VariantSource

PICTURES = (".png", ".svg", ".pdf")
TABLES = (".csv", ".xlsx")
SUFFIXES = (".html", *PICTURES, *TABLES, ".geojson")


def check_report(
    instance: Instance, path: str | Path, chart: str | None = None, *, force: bool = False
) -> None:
    """Raise ``InputError`` if no report of this instance can go to ``path``. Needs no front."""
    require_type("instance", instance, Instance)
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}")
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: a report's name must end in one of {', '.join(SUFFIXES)}")
    if suffix == ".geojson":
        require_geographic(instance)
    if chart is not None:
        _require_chart(chart)
        if suffix not in PICTURES:
            raise InputError(f"{path}: a single chart is written as {', '.join(PICTURES)}")
    check_output(path, "report", inputs=instance.sources, force=force)


def report(
    instance: Instance,
    fronts: Fronts,
    path: str | Path,
    cost_weight: float = 0.5,
    *,
    point: Point | None = None,
    chart: str | None = None,
    force: bool = False,
    variant: "VariantSource" = None,
) -> None:
    """Write a report in the format that the suffix of ``path`` names.

    ``fronts`` is a front, a sequence of them, or a mapping from labels to them. The plan shown is
    that of ``point``, or else the eq. 37 choice for ``cost_weight``. A picture holds every chart,
    or only the one that ``chart`` names. An earlier report is replaced, a file of another kind
    only with ``force``, and a file that the instance was read from never.

    A front that was solved under a variant is drawn as it was saved, or checked by ``variant``.

    Fronts with no point give a file that says why, so that no earlier plan stays under its name.
    If a schedule, routes or a plan's chart was asked for, ``NoPlanError`` is then raised.
    """
    check_report(instance, path, chart, force=force)
    view = prepare(instance, fronts, cost_weight, point, variant)
    suffix = Path(path).suffix.lower()
    with replacing(path) as temporary:
        if suffix == ".xlsx":
            from dlrp.reports.exports.workbook import write_workbook

            write_workbook(view, temporary)
        elif suffix == ".csv":
            write_schedule(view, temporary)
        elif suffix in PICTURES:
            from dlrp.reports.figures.layout import compose, save

            name = chart if chart and view.entries else "overview"
            save(compose(view, name), temporary, suffix.removeprefix("."))
        else:
            text = render_page(view) if suffix == ".html" else routes_geojson(view)
            temporary.write_text(text, encoding="utf-8")
    if suffix in (*TABLES, ".geojson") or chart in PLAN_CHARTS:
        view.require_shown()


def figure(
    instance: Instance,
    fronts: Fronts,
    chart: str = "overview",
    *,
    cost_weight: float = 0.5,
    point: Point | None = None,
    axes: "Axes | None" = None,
    variant: "VariantSource" = None,
) -> "Figure":
    """One chart, or the overview of all, as a Matplotlib figure that a notebook displays.

    ``chart`` is overview, front, map, timeline, load, battery or costs. Given ``axes``, a single
    chart is drawn there, and their figure is returned.
    """
    from dlrp.reports.figures.layout import compose

    _require_chart(chart)
    return compose(prepare(instance, fronts, cost_weight, point, variant), chart, axes)


def interactive(
    instance: Instance,
    fronts: Fronts,
    *,
    cost_weight: float = 0.5,
    point: Point | None = None,
    variant: "VariantSource" = None,
) -> Page:
    """The HTML report as an object that a notebook displays. Its ``html`` is the whole page."""
    return Page(render_page(prepare(instance, fronts, cost_weight, point, variant)))


def schedule(
    instance: Instance,
    plan: Plan | None,
    *,
    time_measure: TimeMeasure = "total",
    versus: str | None = None,
) -> "pd.DataFrame":
    """The flight schedule of a plan: a row for each leg.

    ``time_measure`` and ``versus`` are those of its front. They say how late a trip may take off,
    and whether any site may be missed.
    """
    if plan is None:
        raise NoPlanError("this point has no plan, so it has no schedule")
    require_type("instance", instance, Instance)
    if not (versus is None or (isinstance(versus, str) and versus in get_args(Versus))):
        raise InputError(f"versus is {versus!r}; choose from {', '.join(get_args(Versus))}")
    flown = evaluate(with_misses_allowed(instance, versus), plan, time_measure)
    return schedule_frame(instance, flown, time_measure, assumptions(instance))


def _require_chart(chart: str) -> None:
    if not isinstance(chart, str) or chart not in CHARTS:
        raise InputError(f"there is no chart named {chart!r}; choose from {', '.join(CHARTS)}")
