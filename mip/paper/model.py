"""The paper's model, put together."""

from dlrp.mip.data import Data
from dlrp.mip.paper.constraints import CONSTRAINTS
from dlrp.mip.paper.extensions import EXTENSIONS
from dlrp.mip.paper.objectives import EQUATIONS
from dlrp.mip.paper.variables import DOMAINS, add_sets, add_sums
from dlrp.mip.rules import Model, add_rules


def add_textbook(model: Model, data: Data) -> None:
    """Fill an empty model with equations 1 to 32 and the extensions."""
    for add in (add_sets, *DOMAINS.values(), add_sums, *EQUATIONS.values()):
        add(model, data)
    add_rules(model, (*CONSTRAINTS.values(), *EXTENSIONS), model, data)
