"""From an edited model to rows and objectives. What is not linear, or not meant, is refused."""

import math
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from dlrp.instances.variants.compiled import (
    BeyondPlans,
    Row,
    Sum,
    Term,
    Variable,
    Variant,
    VariantError,
)
from dlrp.instances.variants.model import FIXED_MODELS, PlanModel, quantities, term_of

_KNOWN = (pyo.Block, pyo.Constraint, pyo.Expression, pyo.Objective, pyo.Param, pyo.RangeSet)
_KNOWN += (pyo.Set, pyo.SetOf, pyo.Suffix, pyo.Var, pyo.BuildAction, pyo.BuildCheck)  # type: ignore[assignment]
_HOW = (
    "Add terms to the cost with model.cost.expr += ..., and give a second objective as "
    "model.versus = pyo.Expression(expr=...)"
)
_ENERGY = (
    "energy_kwh can stand only where less is better: limited from above, or with a price that is "
    "not negative"
)


class Reader:
    """Reads one model. ``lines`` says where each own variable was made."""

    def __init__(self, model: PlanModel) -> None:
        self._model = model
        self._numbers: dict[int, int] = {}
        self._variables: list[Variable] = []
        self.lines: list[str] = []

    def variant(self) -> Variant:
        """What the model states. Its variables may still lack limits."""
        model = self._model
        self._require_known_parts()
        rows = [self._row(row) for row in model.component_data_objects(pyo.Constraint, active=True)]
        rows += self._limits_on_quantities()
        cost, second = self._cost(), self._second()
        return Variant(tuple(self._variables), tuple(rows), cost, second)

    def _require_known_parts(self) -> None:
        model = self._model
        for part in model.component_objects(active=True):
            if part.ctype not in _KNOWN:
                raise VariantError(
                    f"{model.line_of(part)}: {part.name} is a {part.ctype.__name__}; a variant "
                    "takes only variables and linear rows"
                )
            if part.ctype is pyo.Objective and part.name not in ("cost", "versus"):
                raise VariantError(
                    f"{model.line_of(part)}: the objective {part.name} would be ignored. {_HOW}"
                )
        time = model.component("time")
        if time is None or time.expr is not model.standard_time or time.sense != pyo.minimize:
            raise VariantError(f"{self._last_line()}: model.time cannot be changed. {_HOW}")

    def _last_line(self) -> str:
        return self._model.dlrp_author[1] or "the model"

    def _row(self, row: Any) -> Row:
        where, what = self._model.line_of(row), f"the row {row.name}"
        try:
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        except ValueError as error:
            raise VariantError(f"{where}: {what} cannot be read: {error}") from None
        terms, constant = self._sum(body, where, what)
        lower = -math.inf if lower is None else lower - constant
        upper = math.inf if upper is None else upper - constant
        if math.isnan(lower) or math.isnan(upper):
            raise VariantError(f"{where}: {what} has a limit that is not a number")
        for term in terms:
            if term.quantity == "energy" and math.isfinite(lower if term.value > 0 else upper):
                raise VariantError(f"{where}: in {what}, {_ENERGY}")
        return Row(row.name, terms, lower, upper)

    def _limits_on_quantities(self) -> Iterator[Row]:
        """``fix``, ``setlb`` and ``setub`` are rows too."""
        for variable in quantities(self._model):
            lower, upper = variable.bounds
            if variable.fixed:
                lower = upper = variable.value
            elif (lower, upper) == variable.domain.bounds() and (
                variable.is_integer() or variable is self._model.energy_kwh
            ):
                continue
            term = term_of(self._model, variable, 1.0)
            assert term
            if term.quantity == "energy" and lower and lower > 0:
                raise VariantError(f"{self._last_line()}: {_ENERGY}")
            if term.quantity != "energy" and not variable.is_integer():
                raise VariantError(
                    f"{self._last_line()}: {variable.name} is exactly what a plan has, and cannot "
                    "be relaxed. Relax the paper or the compact model"
                )
            lower = lower if lower and lower > 0 else -math.inf
            yield Row(variable.name, (term,), lower, math.inf if upper is None else upper)

    def _cost(self) -> Sum:
        model, cost = self._model, self._model.component("cost")
        if cost is None or cost.ctype is not pyo.Objective or not cost.active:
            raise VariantError(f"{self._last_line()}: model.cost must stay the objective. {_HOW}")
        if cost.sense != pyo.minimize:
            raise VariantError(f"{self._last_line()}: model.cost must be minimised. {_HOW}")
        history = vars(cost).get("history") or [(model.line_of(cost), cost.expr)]
        try:
            return self._extra_cost(history[-1][0], cost.expr)
        except VariantError:
            for where, expression in history:  # the first line at fault is the one to name
                self._extra_cost(where, expression)
            raise

    def _extra_cost(self, where: str, expression: Any) -> Sum:
        return self._objective(expression - self._model.standard_cost, where, "model.cost")

    def _second(self) -> Sum | None:
        model = self._model
        if (versus := getattr(model, "versus", None)) is None:
            return None
        where = model.dlrp_lines.get("versus") or self._last_line()
        if model.component("versus") is not None and versus.is_indexed():
            raise VariantError(f"{where}: model.versus must be one expression, with no index")
        if isinstance(versus, pyo.Objective):
            if versus.sense != pyo.minimize:
                raise VariantError(f"{where}: model.versus is minimised; negate it to maximise")
            versus = versus.expr
        return self._objective(versus, where, "model.versus")

    def _objective(self, expression: Any, where: str, what: str) -> Sum:
        read = self._sum(expression, where, what)
        if any(term.quantity == "energy" and term.value < 0 for term in read.terms):
            raise VariantError(f"{where}: in {what}, {_ENERGY}")
        return read

    def _sum(self, expression: Any, where: str, what: str) -> Sum:
        try:
            linear = generate_standard_repn(expression, quadratic=False)
            values = [float(value) for value in (linear.constant, *linear.linear_coefs)]
        except Exception as error:  # Pyomo evaluates the user's parameters here
            raise VariantError(f"{where}: {what} cannot be read: {error}") from error
        if not linear.is_linear():
            raise VariantError(
                f"{where}: {what} is nonlinear. Give a product a variable and linear rows of its "
                "own, or state a rule about one trip in trip_cost"
            )
        if not all(map(math.isfinite, values)):
            raise VariantError(f"{where}: {what} has a coefficient that is not a finite number")
        terms = (
            term_of(self._model, variable, value) or self._own(variable, value, where, what)
            for variable, value in zip(linear.linear_vars, values[1:], strict=True)
            if value
        )
        return Sum(tuple(terms), values[0])

    def _own(self, variable: Any, value: float, where: str, what: str) -> Term:
        model = self._model
        if variable is model.standard_cost or variable is model.standard_time:
            if what == "model.cost" and variable is model.standard_cost:
                raise VariantError(f"{where}: model.cost must keep the standard cost. {_HOW}")
            raise BeyondPlans(
                f"{where}: {what} uses the plan's whole cost or time, which is no quantity of a "
                f"variant; {FIXED_MODELS}"
            )
        if variable.model() is not model:
            raise VariantError(f"{where}: {what} has a variable that is not part of the model")
        if id(variable) not in self._numbers:
            self.lines.append(model.line_of(variable))
            if not (variable.is_integer() or variable.is_continuous()):
                raise VariantError(
                    f"{self.lines[-1]}: {variable.name} must be continuous or integer"
                )
            lower = -math.inf if variable.lb is None else float(variable.lb)
            upper = math.inf if variable.ub is None else float(variable.ub)
            self._numbers[id(variable)] = len(self._variables)
            self._variables.append(Variable(variable.name, lower, upper, variable.is_integer()))
        return Term("variable", value, self._numbers[id(variable)])
