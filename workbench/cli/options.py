"""The arguments and options that several commands share, and the loader for them."""

import inspect
import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dlrp.cli.terminal import notify

if TYPE_CHECKING:
    from dlrp.instances.instance import Instance
    from dlrp.instances.signatures import Kind

InstanceArgument = Annotated[
    str,
    typer.Argument(metavar="INSTANCE", help="An instance file, or the name of a bundled example."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change the instance, as in drone.speed_m_s=15 or sites.pickup_kg=0. Repeatable.",
    ),
]
CostWeightOption = Annotated[
    float,
    typer.Option(
        "--cost-weight", metavar="W", help="The weight of cost, 0 to 1, in the choice of one plan."
    ),
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="The random seed.")]
ForceOption = Annotated[
    bool, typer.Option("--force", help="Overwrite a table, or a file of another kind.")
]


def _option(flag: str, metavar: str | None, meaning: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=meaning)


@dataclass(frozen=True)
class Reading:
    """How to read an instance. Each field is an option, and a keyword of ``dlrp.read``."""

    overrides: SetOption = None
    columns: Annotated[
        list[str] | None,
        _option("--column", "FIELD=HEADER", "Read a field from this column. Repeatable."),
    ] = None
    hospital_kind: Annotated[
        list[str] | None,
        _option("--hospital-kind", "VALUE", "Rows of this kind are hospitals. Repeatable."),
    ] = None
    hospital: Annotated[
        list[str] | None, _option("--hospital", "ID", "This place is a hospital. Repeatable.")
    ] = None
    where: Annotated[
        list[str] | None,
        _option("--where", "HEADER=VALUE", "Keep only the rows that match. Repeatable."),
    ] = None
    skip_incomplete: Annotated[
        bool, _option("--skip-incomplete", None, "Leave out the rows that have no position.")
    ] = False
    crs: Annotated[str | None, _option("--crs", "EPSG:N", "The coordinate system of x and y.")] = (
        None
    )
    encoding: Annotated[
        str | None, _option("--encoding", "NAME", "The file's encoding.  [default: guessed]")
    ] = None
    rounding: Annotated[
        str | None,
        _option("--rounding", "nearest|none|tenth", "A benchmark's distances.  [default: its own]"),
    ] = None
    no_fly: Annotated[
        list[str] | None,
        _option("--no-fly", "FILE", "Zones to fly around, as GeoJSON or KML. Repeatable."),
    ] = None
    split_heavy: Annotated[
        bool,
        _option("--split-heavy", None, "Serve an order that no drone lifts in several visits."),
    ] = False
    orders: Annotated[
        str | None, _option("--orders", "FILE", "A log with a row for each order of the sites.")
    ] = None
    day: Annotated[str | None, _option("--day", "DATE", "The day of the log to plan.")] = None
    from_: Annotated[
        str | None, _option("--from", "TIME", "Only the orders placed from this time on.")
    ] = None
    to: Annotated[str | None, _option("--to", "TIME", "Only the orders placed before then.")] = None
    parcel_kg: Annotated[
        float | None, _option("--parcel-kg", "KG", "Cut orders into parcels of at most this.")
    ] = None
    hidden: Annotated[
        str | None, _option("--hidden", "read|skip", "What to do with hidden rows and sheets.")
    ] = None
    accept: Annotated[
        list[str] | None,
        _option("--accept", "NAME", "A doubt about the instance that is meant. Repeatable."),
    ] = None

    def load(self, source: str) -> "Instance":
        """The instance that ``source`` and these options describe."""
        return self._read(source, notify)

    def load_settled(self, source: str) -> "Instance":
        """The same, to be solved or scored: an open doubt is then an error, and not a notice."""
        from dlrp.instances.doubts import require_settled

        notices: list[str] = []
        require_settled(instance := self._read(source, notices.append))
        for notice in notices:
            notify(notice)
        return instance

    def _read(self, source: str, on_notice: Callable[[str], None]) -> "Instance":
        from dlrp.instances.loading import read

        return read(source, on_notice=on_notice, **self.keywords())

    def keywords(self) -> dict[str, Any]:
        """The options that were given, as ``read`` and ``read_days`` take them."""
        where: dict[str, list[str]] = {}
        for header, value in _pairs("--where", self.where):
            where.setdefault(header, []).append(value)
        keywords: dict[str, Any] = {k: v for k, v in vars(self).items() if v is not None}
        return keywords | {
            "where": where,
            "overrides": assignments("--set", self.overrides),
            "columns": assignments("--column", self.columns),
        }

    def arguments(self) -> list[str]:
        """The options that were given, as words of a command."""
        words = []
        for field in fields(self):
            # Annotated options hold their flag where others hold a default.
            flag, given = field.type.__metadata__[0].default, getattr(self, field.name)  # type: ignore[union-attr]
            for value in given if isinstance(given, list) else [given] if given else []:
                words += [flag] if value is True else [flag, str(value)]
        return words


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of ``Reading``, in place of its parameter ``reading``."""
    shared = inspect.signature(Reading).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]

    @wraps(command)
    def run(**given: Any) -> None:
        reading = Reading(**{name: given.pop(name) for name in shared})
        command(reading=reading, **given)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run


def assignments(option: str, texts: list[str] | None) -> dict[str, str]:
    """The value of each key of a repeated ``KEY=VALUE`` option."""
    from dlrp.instances.errors import InputError

    values: dict[str, str] = {}
    for key, value in _pairs(option, texts):
        if values.setdefault(key, value) != value:
            raise InputError(f"{option} {key} is given twice, as {values[key]} and as {value}")
    return values


def _pairs(option: str, texts: list[str] | None) -> list[tuple[str, str]]:
    from dlrp.instances.errors import InputError

    parts = [text.partition("=") for text in texts or ()]
    malformed = ["".join(part) for part in parts if not (part[0].strip() and part[1])]
    if malformed:
        raise InputError(*(f"{option} {text}: write it as NAME=VALUE" for text in malformed))
    return [(key.strip(), value.strip()) for key, _, value in parts]


def refuse_repeats(command: Any, context: Any, words: list[str]) -> None:
    """Refuse an option of one value that is given twice, of which the parser keeps the last."""
    from dlrp.instances.errors import InputError

    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    lenient = type(context)(command, parent=context, resilient_parsing=True)
    for option, count in Counter(command.make_parser(lenient).parse_args(list(words))[2]).items():
        if count > 1 and not (option.multiple or option.is_flag):
            raise InputError(f"{option.opts[0]} is given {count} times; give it once")


def check_outputs(
    outputs: Iterable[tuple[Path | None, "Kind"]], inputs: Iterable[Path | None], force: bool
) -> None:
    """Refuse, before any work, a file that may not be written or that two outputs share."""
    from dlrp.instances.errors import InputError
    from dlrp.instances.io.output import as_path, check_output

    sources, taken = [source for source in inputs if source], set()
    for path, kind in outputs:
        if path:
            check_output(path, kind, sources, force)
            if (target := os.path.normcase(as_path(path).resolve())) in taken:
                raise InputError(f"{path}: writing it would overwrite another of the results")
            taken.add(target)
