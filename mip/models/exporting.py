"""A model as an LP or MPS file that any solver reads."""

import os
import re
import unicodedata
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import ProblemFormat

from dlrp.instances.doubts import Accept
from dlrp.instances.errors import InputError
from dlrp.instances.fields import shown
from dlrp.instances.instance import Instance
from dlrp.instances.io.output import as_path, check_output, replacing
from dlrp.instances.plan import TimeMeasure
from dlrp.instances.variants.sources import VariantSource
from dlrp.mip.models.building import build
from dlrp.mip.models.horizon import room_to_wait
from dlrp.mip.models.origin import origin_of, versus_of
from dlrp.mip.models.rules import Model

_FORMATS = {".lp": ProblemFormat.cpxlp, ".mps": ProblemFormat.mps}

_LONGEST_NAME = 95
"""CBC drops all names if one passes 100 characters, and Pyomo adds five to that of a row."""

_LONGEST_ID = 18
"""Three such ids, numbered, leave room for the name of a constraint."""

_KEYWORD = re.compile(
    r"(min|max)(imi[sz]e|imum)?|subject|such|st|bounds?|free|inf(inity)?|gen(erals?)?|integers?"
    r"|bin(ary|aries)?|semis?|sos|end|[\d.].*",
    re.IGNORECASE,
)
"""What a reader of LP files would not take for a name."""


def export(
    instance: Instance | pyo.ConcreteModel,
    path: str | os.PathLike[str],
    formulation: str | None = None,
    strengthen: bool | None = None,
    objective: str | None = None,
    *,
    time_measure: TimeMeasure | None = None,
    variant: VariantSource = None,
    versus: str | None = None,
    accept: Accept = None,
    force: bool = False,
) -> None:
    """Write a model to an .lp or .mps file, with names such as ``x(H1,S2,H1,1)``.

    Args:
        instance: A model from ``build``, edited or not, or an instance to build one for.
        path: The file. One that holds something else is replaced only with ``force``.
        formulation: For an instance, as in ``build``. So are ``strengthen``, ``time_measure``,
            ``variant``, ``versus`` and ``accept``.
        objective: ``cost`` or ``time``, which stands for any second objective. By default it is
            the model's active objective.
    """
    path = as_path(path)
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a model is written as .lp or .mps")
    if objective is not None and not (isinstance(objective, str) and objective in ("cost", "time")):
        raise InputError(f"the objective is {shown(objective)}; a file holds one, cost or time")
    asked = {"formulation": formulation, "strengthen": strengthen, "time_measure": time_measure}
    asked |= {"variant": variant, "versus": versus}
    options: dict[str, Any] = {name: value for name, value in asked.items() if value is not None}
    if isinstance(instance, Instance):
        check_output(path, "model", instance.sources, force)
        model = build(instance, accept=accept, **options)
    elif not isinstance(instance, pyo.ConcreteModel):
        raise InputError(f"expected an instance or a model, not {type(instance).__name__}")
    elif options:
        raise InputError(f"the model is already built; give {', '.join(options)} to build")
    else:
        check_output(path, "model", origin_of(instance).instance.sources, force)
        model = instance.clone()
    origin_of(model)  # refuses the trips model
    _choose(model, objective)
    with room_to_wait(model) as widened:
        if widened and model.component("strengthening") is not None:
            model.strengthening.deactivate()  # its rows hold the old horizon
        _write(model, path)


def _choose(model: Model, objective: str | None) -> None:
    """Leave one objective active."""
    objectives = list(model.component_data_objects(pyo.Objective))
    chosen = [o for o in objectives if (o.name == objective if objective else o.active)]
    if len(chosen) != 1:
        raise InputError(
            f"a file holds one objective, and the model has {len(chosen)} to go by; activate just "
            'one, or pass objective="cost" or objective="time"'
        )
    for part in objectives:
        part.deactivate()
    chosen[0].activate()
    if chosen[0].name == "time" and (versus := versus_of(model)) is not None:
        model.time.expr = versus


def _write(model: Model, path: Path) -> None:
    options: dict[str, Any] = {"labeler": _Names(model)}
    if path.suffix.lower() == ".mps":
        goal = next(model.component_data_objects(pyo.Objective, active=True))
        # Minimising is the default, and not all solvers read the line that says so.
        options["skip_objective_sense"] = goal.is_minimizing()
    with replacing(path) as temporary:
        try:
            model.write(str(temporary), format=_FORMATS[path.suffix.lower()], io_options=options)
        except (ValueError, RuntimeError) as error:  # Pyomo's word on a row that is not linear
            raise InputError(f"the model cannot be written as {path.suffix}: {error}") from error


class _Names:
    """Gives each variable and row a distinct name that CBC and GLPK read."""

    def __init__(self, model: Model) -> None:
        data = origin_of(model).data
        ids = [*data.places, *filter(None, data.types)]
        # No id that is kept as it was has a dot, so a changed one cannot collide with it.
        self._ids = {
            given: name if (name := _plain(given)[:_LONGEST_ID]) == given else f"{name}.{number}"
            for number, given in enumerate(ids, 1)
        }
        self._taken: set[str] = set()

    def __call__(self, part: Any) -> str:
        name = ".".join(map(_plain, part.parent_component().name.split("."))) or "_"
        name = f"_{name}" if _KEYWORD.fullmatch(name) else name
        if (index := part.index()) is not None:
            keys = index if isinstance(index, tuple) else (index,)
            name += f"({','.join(self._ids.get(key) or _plain(str(key)) for key in keys)})"
        if len(name) > _LONGEST_NAME or name in self._taken:
            number = f"#{len(self._taken)}"
            name = name[: _LONGEST_NAME - len(number)] + number
        self._taken.add(name)
        return name


def _plain(text: str) -> str:
    """The text in ASCII letters, digits and underscores."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"\W", "_", letters)
