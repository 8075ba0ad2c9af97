"""The Pyomo model that ``edit`` gets: what a plan has, as variables, and no standard row."""

import sys
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import product
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import Component
from pyomo.core.base.objective import ScalarObjective

from dlrp.instances.instance import Instance
from dlrp.instances.variants.compiled import ANY, Term, VariantError
from dlrp.instances.variants.identity import is_installed
from dlrp.instances.variants.sources import place

QUANTITIES = ("X", "o", "drones_at", "trips_from", "served_from", "visited", "energy_kwh")
FIXED_MODELS = "a row on anything else needs the formulation paper or compact"
_STANDARD = (*QUANTITIES, "hospitals", "sites", "legs", "cost", "time")


class PlanModel(pyo.ConcreteModel):
    """A model that remembers which line of the user's code made each of its parts.

    ``dlrp_author`` has the number of the variant at work and the line of its ``edit``, so
    that two of them can use the same name.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.dlrp_author: tuple[int, str] = 0, ""
        self.dlrp_authors: dict[str, tuple[int, str]] = {}
        self.dlrp_lines: dict[Any, str] = {}

    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)
        except AttributeError:
            words = f"the model has no {name}. It has {', '.join(QUANTITIES)}; {FIXED_MODELS}"
            raise AttributeError(words, name=name, obj=self) from None

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(value, Component) and name in vars(self).get("dlrp_authors", ()):
            self._make_way_for(name)
        super().__setattr__(name, value)

    def add_component(self, name: str, component: Any) -> None:
        """Add a part, and note where."""
        if name in self.dlrp_authors and self.dlrp_authors[name] != self.dlrp_author:
            self._make_way_for(name)
        self.dlrp_lines[name], self.dlrp_authors[name] = _calling_line(), self.dlrp_author
        super().add_component(name, component)
        if isinstance(component, pyo.ConstraintList):
            component.add = partial(_add_to_list, component)

    def line_of(self, part: Any) -> str:
        """Where a component, or one member of it, was made."""
        component = part.parent_component()
        if (
            line := vars(component)
            .get("lines", {})
            .get(part.index() if part is not component else 0)
        ):
            return str(line)
        while component.parent_block() is not self:
            component = component.parent_block().parent_component()
        return self.dlrp_lines[component.local_name]

    def _make_way_for(self, name: str) -> None:
        if (earlier := self.component(name)) is None or name == "cost":
            return
        if name in _STANDARD:
            raise VariantError(f"{_calling_line()}: model.{name} is taken; choose another name")
        if name == "versus":
            raise VariantError(
                f"{_calling_line()}: there can be only one second objective, and "
                f"{self.dlrp_lines[name]} sets model.versus already"
            )
        self.del_component(earlier)
        if (author := self.dlrp_authors.pop(name)) != self.dlrp_author:
            renamed = f"{name}_of_variant_{author[0]}"
            super().add_component(renamed, earlier)
            self.dlrp_lines[renamed] = self.dlrp_lines[name]


class _Cost(ScalarObjective):
    """The cost, with each expression that it has held and the line that set it."""

    def set_value(self, expr: Any) -> Any:
        """Hold another expression."""
        result = super().set_value(expr)
        self.__dict__.setdefault("history", []).append((_calling_line(), self.expr))
        return result


def plan_model(instance: Instance) -> PlanModel:
    """The model of an instance's plans, for ``edit`` or to edit by hand."""
    hospitals, sites = [h.id for h in instance.hospitals], [s.id for s in instance.sites]
    legs = [*product(hospitals, sites)]
    legs += [(i, j) for i in sites for j in (*hospitals, *sites) if i != j]
    types = [drone.id for drone in instance.drones if drone.id]

    def by_type(keys: Iterable[tuple[str, ...]]) -> Any:
        typed = [(*key, kind) for key in keys for kind in types]
        return pyo.Set(initialize=[*(k[0] if len(k) == 1 else k for k in keys), *typed], dimen=None)

    model = PlanModel(name="trips")
    model.instance = instance
    model.hospitals, model.sites = pyo.Set(initialize=hospitals), pyo.Set(initialize=sites)
    model.legs = pyo.Set(initialize=legs, dimen=2)
    binary, count = partial(pyo.Var, domain=pyo.Binary), pyo.NonNegativeIntegers
    model.X = binary(by_type(legs) if types else model.legs, doc="1 if a drone flies the leg")
    model.o = binary(model.hospitals, doc="1 if the hospital is open")
    for name, what in (("drones_at", "duties"), ("trips_from", "trips")):
        bases = by_type([(m,) for m in hospitals]) if types else model.hospitals
        model.add_component(name, pyo.Var(bases, domain=count, doc=f"The hospital's {what}"))
    model.served_from = binary(model.sites, model.hospitals, doc="1 if it serves the site")
    model.visited = binary(model.sites, doc="1 if the site is served")
    model.energy_kwh = pyo.Var(domain=pyo.NonNegativeReals, doc="The plan's energy")
    model.standard_cost = pyo.Var(doc="Hospitals, drones, flying and missed sites")
    model.standard_time = pyo.Var(doc="The plan's time")
    model.cost = _Cost(expr=model.standard_cost)
    model.time = pyo.Objective(expr=model.standard_time)
    model.time.deactivate()
    return model


def term_of(model: PlanModel, variable: Any, value: float) -> Term | None:
    """The term for one of the variables above, or ``None`` for any other."""
    component, key = variable.parent_component(), variable.index()
    if (name := component.local_name) not in QUANTITIES or component.parent_block() is not model:
        return None
    if name == "energy_kwh":
        return Term("energy", value)
    instance, ids = model.instance, key if isinstance(key, tuple) else (key,)
    width = 2 if name in ("X", "served_from") else 1
    first, last = instance.index[ids[0]], instance.index[ids[width - 1]]
    kind = [drone.id for drone in instance.fleet].index(ids[width]) if ids[width:] else ANY
    match name:
        case "X":
            return Term("leg", value, first, last, drone_type=kind)
        case "o":
            return Term("open", value, first)
        case "served_from" | "visited":
            return Term("visit", value, first, hospital=last if width == 2 else ANY)
    quantity: Any = "drones" if name == "drones_at" else "trips"
    return Term(quantity, value, hospital=first, drone_type=kind)


def quantities(model: PlanModel) -> Iterator[Any]:
    """Each variable that stands for something that a plan has."""
    for name in QUANTITIES:
        if (component := model.component(name)) is not None:
            yield from component.values()


def _add_to_list(rows: Any, expr: Any) -> Any:
    row = pyo.ConstraintList.add(rows, expr)
    vars(rows).setdefault("lines", {})[None if row is None else row.index()] = _calling_line()
    return row


def _calling_line() -> str:
    frame: Any = sys._getframe()
    while frame.f_back and is_installed(frame.f_code.co_filename):
        frame = frame.f_back
    return place(frame.f_code.co_filename, frame.f_lineno)
