"""The parameters that the paper leaves open, as tuned on generated instances."""

from typing import NamedTuple


class Settings(NamedTuple):
    """What a run of any of the three algorithms needs to know. The last four are the switches."""

    seed: int = 0
    size: int = 200
    trip_room: float = 1.2  # R over the most trips in a greedy or given plan
    crossover_chance: float = 0.9
    crossover_index: float = 20.0
    mutation_constant: float = 1.0  # c in eq. 33
    mutation_width: float = 0.5
    polynomial_index: float = 20.0
    gaussian_mutation: bool = True
    adaptive_mutation: bool = True
    dynamic_crowding: bool = True
    greedy_start: bool = True
