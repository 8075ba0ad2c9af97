"""``dlrp replan``."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dlrp
from dlrp.cli import options, run_options
from dlrp.cli.terminal import INTERRUPTED, NO_RESULT, notify

if TYPE_CHECKING:
    from dlrp.bridge.replanning.result import Replan


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


@options.reads_instance
def replan(
    source: options.InstanceArgument,
    flown: Annotated[Path, typer.Argument(metavar="FRONT", help="The front being flown.")],
    at: Annotated[str, _option("TIME", "Now: a clock time, or seconds since the start.")],
    point: Annotated[
        int | None, _option("N", "The plan being flown, from 1.  [default: the chosen one]")
    ] = None,
    lose: Annotated[list[int] | None, _option("N", "This drone flies no more. Repeatable.")] = None,
    close: Annotated[
        list[str] | None, _option("ID", "Nothing more leaves this hospital. Repeatable.")
    ] = None,
    spare: Annotated[
        list[str] | None, _option("ID[:TYPE]", "One more drone there, at its price. Repeatable.")
    ] = None,
    pending: Annotated[
        list[str] | None, _option("SITE", "The trip with this site has not left. Repeatable.")
    ] = None,
    add: Annotated[
        list[str] | None, _option("FILE", "New orders, as an order log. Repeatable.")
    ] = None,
    drop_late: Annotated[
        bool, typer.Option("--drop-late", help="Leave out an order that cannot be on time.")
    ] = False,
    method: Annotated[
        str | None, _option("auto|exact|heuristic", "As for solve.  [default: auto]")
    ] = None,
    formulation: Annotated[str | None, _option("compact|trips", "As for solve.")] = None,
    objective: Annotated[
        str, _option("both|cost|time", "The whole front, or one end of it.")
    ] = "both",
    time_measure: run_options.TimeMeasure = None,
    time_limit: Annotated[
        float | None, _option("SECONDS", "In place of the method's own limit.")
    ] = None,
    seed: options.SeedOption = 0,
    threads: run_options.Threads = None,
    cost_weight: options.CostWeightOption = 0.5,
    *,
    reading: options.Reading,
    rest: Annotated[
        Path | None, _option("FILE", "Save the remaining problem as an instance.")
    ] = None,
    out: run_options.FrontOut = None,
    report: run_options.Report = None,
    force: options.ForceOption = False,
    as_json: run_options.Json = False,
    verbose: run_options.Verbose = False,
) -> None:
    """Plan the rest of a day again, after a loss or new orders."""
    from dlrp.bridge.settings import settle
    from dlrp.cli import saving, session

    choices: dict[str, Any] = {
        "method": method,
        "formulation": formulation,
        "objective": objective,
        "time_measure": time_measure,
        "time_limit": time_limit,
        "seed": seed,
        "threads": threads,
    }
    settings = settle(**choices)
    instance = (_without_options_of_orders(reading, source) if add else reading).load_settled(
        source
    )
    inputs = [*instance.sources, flown, *map(Path, add or ())]
    file = session.front_file(out, inputs)
    options.check_outputs([(out, "front"), (rest, "instance"), (report, "report")], inputs, force)
    if rest and rest.suffix.lower() != ".json":
        raise dlrp.InputError(f"{rest}: --rest saves JSON; `dlrp convert` makes other files of it")
    if report:
        from dlrp.reports import check_report

        check_report(instance, report, force=force)
    events: dict[str, Any] = {"lose": lose, "close": close, "spare": spare, "pending": pending}
    events |= {"add": add, "add_options": _options_of_orders(reading), "drop_late": drop_late}
    unsaved = [rest] if rest else []

    def save_rest(result: Any) -> None:
        """Before the first front is saved, since that means nothing without it."""
        if unsaved and result.rest:
            dlrp.write(result.rest, unsaved.pop(), force=force)

    def work(on_front: Callable[["dlrp.Front"], None], **listeners: Any) -> "Replan":
        def keep(found: "Replan") -> None:
            save_rest(found)
            on_front(found)

        given: Any = choices | events | listeners | {"hidden": reading.hidden, "on_front": keep}
        return dlrp.replan(instance, flown, at=at, point=point, cost_weight=cost_weight, **given)

    result: Any
    result, status = session.run(
        work,
        None if as_json else lambda found: _describe(found, cost_weight),
        limit=settings.time_limit,
        out=file,
        as_json=as_json,
        verbose=verbose,
        with_notes=as_json,
    )
    save_rest(result)
    unwritten = [*unsaved]
    if report and result.rest and result.points and status != INTERRUPTED:
        dlrp.report(result.rest, result, report, cost_weight=cost_weight, force=force)
    elif report:
        unwritten.append(report)
    for path in unwritten:
        notify(f"{path} was not written.")
        if path.is_file():  # which would pass for this run's
            notify(f"What it held is now in {path.rename(saving.free_previous(path))}.")
    if status or not result.points:
        raise typer.Exit(status or NO_RESULT)


def _options_of_orders(reading: options.Reading) -> dict[str, Any]:
    """The reading options that hold for the new orders too."""
    given = reading.keywords()
    shared = ("day", "columns", "encoding", "parcel_kg", "split_heavy")
    classes = {key: value for key, value in given["overrides"].items() if _is_class(key)}
    return {name: given[name] for name in shared if name in given} | {"classes": classes}


def _without_options_of_orders(reading: options.Reading, source: str) -> options.Reading:
    """Less those that can only be meant for the new orders."""
    if reading.orders:
        return reading
    overrides = [text for text in reading.overrides or () if not _is_class(text)]
    is_table = Path(source).suffix.lower() not in ("", ".json")
    return replace(
        reading, overrides=overrides, day=None, columns=reading.columns if is_table else None
    )


def _is_class(setting: str) -> bool:
    return setting.lstrip().startswith("classes.")


def _describe(result: Any, cost_weight: float) -> Iterator[str]:
    """The front as ``solve`` prints it, then what changes and what is late, left out or lost."""
    from dlrp.bridge.replanning.events import when
    from dlrp.cli import tables

    day = result.day
    yield (
        f"At {when(day.instance, day.at_s)}, {len(day.served)} of {len(day.sites)} orders are "
        "served or on their way."
    )
    if result.rest:
        yield from tables.solution(result.rest, result, cost_weight)
    if result.points:
        yield ""
        yield "What changes:"
        yield from _changes(result, cost_weight)
    if result.notes:
        yield ""
        yield from result.notes


def _changes(result: "Replan", cost_weight: float) -> Iterator[str]:
    from dlrp.bridge.replanning.events import when

    day, changes = result.day, result.changes(result.compromise(cost_weight))
    for drone, change in zip(day.drones, changes, strict=True):
        grounding = day.grounding(drone)
        state = f"free at {when(day.instance, day.free_s(drone))}"
        state = f"flies no more: {grounding}" if grounding else state
        name = f"Drone {drone.number}{'' if drone.paid else ', a spare'} at {drone.hospital}"
        yield f"  {name}, {state}"
        before, after = (
            [site for trip in t for site in trip] for t in (change.before, change.after)
        )
        unreached = [s for trip in change.flown for s in trip if s not in drone.served]
        lines = {
            "took off with": "; ".join(map(" -> ".join, change.flown)),
            "did not reach": ", ".join(unreached),
            "gives up": ", ".join(site for site in before if site not in after),
            "takes on": ", ".join(site for site in after if site not in before),
            "as planned" if change.after == change.before else "now flies": "; ".join(
                map(" -> ".join, change.after)
            ),
        }
        yield from (f"    {label}: {text}" for label, text in lines.items() if text)
