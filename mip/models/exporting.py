"""A formulation as an LP or MPS file that any solver reads."""

import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from pyomo.opt import ProblemFormat

from dlrp.instances.errors import InputError
from dlrp.instances.fields import shown
from dlrp.instances.instance import Instance
from dlrp.instances.io.output import check_writable, replacing
from dlrp.instances.plan import TimeMeasure
from dlrp.mip.models.building import build

_FORMATS = {"lp": ProblemFormat.cpxlp, "mps": ProblemFormat.mps}

_LONGEST_ID = 40
"""Four ids and a constraint's name stay well within the 255 characters that LP files allow."""


def export(
    instance: Instance,
    path: str | os.PathLike[str],
    formulation: str = "paper",
    strengthen: bool = False,
    objective: str = "cost",
    *,
    time_measure: TimeMeasure = "total",
) -> None:
    """Write the model that minimises ``cost`` or ``time``, with names such as ``x(H1,S2,H1,1)``."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of an .lp or .mps file, not {type(path).__name__}")
    path = Path(os.fsdecode(path))
    kind = path.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"{path}: a model is written as .lp or .mps")
    if not (isinstance(objective, str) and objective in ("cost", "time")):
        raise InputError(f"the objective is {shown(objective)}; a file holds one, cost or time")
    check_writable(path)
    model = build(instance, formulation, strengthen, time_measure=time_measure)
    if objective == "time":
        model.cost.deactivate()
        model.time.activate()
    names = _safe_ids([*model.origin.data.places, *filter(None, model.origin.data.types)])

    def label(part: Any) -> str:
        name = part.parent_component().name
        index = part.index()
        if index is None:
            return str(name)
        keys = index if isinstance(index, tuple) else (index,)
        return f"{name}({','.join(names.get(key, str(key)) for key in keys)})"

    options: dict[str, Any] = {"labeler": label}
    if kind == "mps":
        options["skip_objective_sense"] = True  # minimising is the default, and not all read it
    with replacing(path) as temporary:
        model.write(str(temporary), format=_FORMATS[kind], io_options=options)


def _safe_ids(ids: list[str]) -> dict[str, str]:
    """Each id in ASCII letters, digits and underscores, and still distinct from the others."""
    names = {}
    for number, given in enumerate(ids, 1):
        letters = unicodedata.normalize("NFKD", given).encode("ascii", "ignore").decode()
        name = re.sub(r"\W", "_", letters)[:_LONGEST_ID]
        # No id that is kept as it was has a dot, so a changed one cannot collide with it.
        names[given] = name if name == given else f"{name}.{number}"
    return names
