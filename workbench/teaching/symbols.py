"""What each symbol stands for, and what the code calls it."""

from collections.abc import Sequence
from typing import NamedTuple

from dlrp.teaching.document import Block, table
from dlrp.teaching.notation import Shape, shapes_in


class Symbol(NamedTuple):
    """A symbol, or several of one meaning with commas between."""

    latex: str
    meaning: str
    code: str = ""

    @property
    def shapes(self) -> set[Shape]:
        """The shapes by which formulas are searched for it."""
        return {shapes_in(part)[0] for part in self.latex.split(", ")}


SETS = (
    Symbol("H", "the candidate hospitals", "model.hospitals"),
    Symbol("P", "the sites", "model.sites"),
    Symbol("L", "all places: hospitals and sites", "model.places"),
    Symbol("K_m", "the drones of a hospital", "model.drones"),
    Symbol("K_{mv}", "those of one type", "data.drones(m, v)"),
    Symbol("i, j", "sites, unless a range says otherwise"),
    Symbol("m, h", "hospitals"),
    Symbol("k", "a drone of hospital $m$"),
    Symbol("v", "a type of drone", "data.types"),
    Symbol(r"\Rightarrow", "if the left side is 1, the right side holds: a big-M row"),
)
PARAMETERS = (
    Symbol("d_{ij}", "length of a leg, m", "instance.distances"),
    Symbol("t_{ij}", "flying time of a leg, with wind and take-off, s", "data.seconds"),
    Symbol("q_j", "a site's delivery, kg", "data.delivery"),
    Symbol("p_j", "a site's pickup, kg", "data.pickup"),
    Symbol(r"\theta_i", "service time, s; 0 at a hospital", "data.service"),
    Symbol("t^q_i", "deadline for the start of service, s", "data.deliver_by"),
    Symbol("t^p_i", "deadline for the trip's return, s", "data.return_by"),
    Symbol("B_m", "turnaround between two trips, s", "data.turnaround"),
    Symbol("Q", "payload, kg", "data.payload"),
    Symbol("E_{max}", "energy of a full battery less its reserve, kWh", "data.battery"),
    Symbol("w_b", "weight of the battery, kg", "drone.battery_kg"),
    Symbol(r"\alpha", "power for each kg carried, kW/kg", "drone.alpha_kw_per_kg"),
    Symbol(r"\beta", "power at no weight, kW", "drone.beta_kw"),
    Symbol("c^o_m", "cost of opening a hospital", "data.opening_cost"),
    Symbol("c^u", "cost of a drone", "data.drone_cost"),
    Symbol("c^d", "cost of a metre", "instance.prices(drone).per_m"),
    Symbol("c^e", "cost of a kWh", "data.per_kwh"),
    Symbol("a_i", "ready time, s (extension)", "data.ready"),
    Symbol("S_m", "most deliveries from a hospital, kg (extension)", "data.capacity"),
    Symbol("R", "most trips of a drone (extension)", "data.max_trips"),
    Symbol(r"\rho_j", "release time, s (extension)", "data.release"),
    Symbol("A_v", "drones of a type that are available (extension)", "data.available"),
    Symbol("N^l_m", "fewest drones of a hospital (extension)", "data.min_drones"),
    Symbol("N^u_m", "most drones of a hospital", "data.max_drones"),
    Symbol("N^o", "most hospitals open (extension)", "data.max_open"),
    Symbol("t^d_j", "longest ride of a site's delivery, s (orders)", "data.delivery_ride"),
    Symbol("t^r_j", "longest ride of its pickup, s (orders)", "data.pickup_ride"),
    Symbol("t^b_v", "when a type's shift begins, s (orders)", "data.shift_start"),
    Symbol("t^e_v", "when it ends, s (orders)", "data.shift_end"),
)
VARIABLES = (
    Symbol("o_m", "1 if the hospital is open", "model.o"),
    Symbol("u_{mk}", "1 if the drone is used", "model.u"),
    Symbol("x_{ijmk}", "1 if the drone flies from $i$ to $j$", "model.x"),
    Symbol("r_{ijmk}", "1 if it ends a trip at $i$ and starts its next at $j$", "model.r"),
    Symbol("q_{ijmk}", "load on a leg, kg", "model.q"),
    Symbol("D^a_{imk}", "deliveries on board on arriving, kg", "model.Da"),
    Symbol("D^l_{imk}", "deliveries on board on leaving, kg", "model.Dl"),
    Symbol("P^a_{imk}", "pickups on board on arriving, kg", "model.Pa"),
    Symbol("P^l_{imk}", "pickups on board on leaving, kg", "model.Pl"),
    Symbol("t_i", "when service starts, s", "model.t"),
    Symbol("T_i", "when the trip that serves the site is back, s", "model.T"),
    Symbol("f_i", "energy that the trip has used on arriving, kWh", "model.f"),
    Symbol("F_{mk}", "when the drone finishes, s (extension)", "model.F"),
    Symbol(r"\pi_i", "the site's place in flying order (extension)", "model.position"),
    Symbol("g_i", "earliest take-off of the site's trip, s (extension)", "model.takeoff"),
    Symbol("Z", "when the last drone is back, s (extension)", "model.last_return"),
)
SUMS = (
    Symbol("X_{ij}", "1 if any drone flies from $i$ to $j$", "model.X"),
    Symbol("y_{jmk}", "1 if the drone visits the site", "model.y"),
    Symbol("Y_{jm}", "1 if the hospital serves the site", "model.served_from"),
    Symbol("U_{mv}", "the hospital's drones of one type in use", "model.in_use"),
    Symbol("e_{ij}", "energy used on a leg, kWh; 0 if it is not flown", "model.e"),
    Symbol("C_{fix}", "fixed cost", "model.fixed_cost"),
    Symbol("C_{var}", "variable cost", "model.variable_cost"),
    Symbol("C", "total cost", "model.total_cost"),
    Symbol("W", "total time, s", "model.total_time"),
)
MODEL = (*SETS, *PARAMETERS, *VARIABLES, *SUMS)

SEARCH = (
    Symbol("p", "the chance that a key mutates", "chance"),
    Symbol("c", "keys that mutate in a child at the start, on average", "mutation_constant"),
    Symbol("D", "the number of keys in a chromosome", "len(child)"),
    Symbol("O", "the number of objectives, 2", "OBJECTIVES"),
    Symbol(r"\tau", "the share of the run that is over, 0 to 1", "progress"),
    Symbol("s", "a plan on a front"),
    Symbol("o", "an objective: cost or time"),
    Symbol(
        r"\Delta_{so}",
        "gap between the plan's two neighbours, over the front's range",
        "cost_gap, time_gap",
    ),
    Symbol("CD_s", "crowding distance", "mean"),
    Symbol("V_s", "variance of the gaps"),
    Symbol("DCD_s", "dynamic crowding distance"),
    Symbol("C_s, W_s", "the plan's cost and time", "cost, time_s"),
    Symbol("C^*, W^*", "the least cost and the least time on the front"),
    Symbol("w", "the weight of cost, 0 to 1", "cost_weight"),
)
"""Equations 33 to 37 give some letters another meaning, so they have a table of their own."""


def used_in(latex: str, symbols: Sequence[Symbol]) -> list[Symbol]:
    """Those of the symbols that a formula has."""
    shapes = set(shapes_in(latex))
    return [symbol for symbol in symbols if symbol.shapes & shapes]


def symbol_table(symbols: Sequence[Symbol]) -> Block:
    """A row for each symbol."""
    rows = [(f"${s.latex}$", s.meaning, f"`{s.code}`" if s.code else "") for s in symbols]
    return table(("Symbol", "Meaning", "In the code"), rows)
