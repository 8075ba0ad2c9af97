"""The instances, seeds and choices of a study, checked before any run starts."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from dlrp.bridge.arguments import InstanceSource, as_instance, distinct_names, listed
from dlrp.instances.doubts import Accept, doubt_names
from dlrp.instances.errors import InputError
from dlrp.instances.generator import generate
from dlrp.instances.instance import Instance

Instances = InstanceSource | Iterable[InstanceSource]

INSTANCE_SEED = 1
"""The seed of the generated instances, as in ``dlrp generate --sites N --seed 1``."""


DEFAULT_SIZES = {
    "algorithms": tuple(range(10, 81, 10)),
    "modes": (50,),
    "sweep": (50,),
    "formulations": (5, 6, 8),
}


def generated(study: str, sizes: Iterable[int] | None, any_given: bool) -> list[Instance]:
    """An instance of each size. A study has sizes of its own for when nothing is asked for."""
    if sizes is None:
        sizes = () if any_given else DEFAULT_SIZES[study]
    return [generate(whole("a size", sites, 1), seed=INSTANCE_SEED) for sites in listed(sizes)]


def gather(
    study: str, given: Instances, sizes: Iterable[int] | None, accept: Accept = None
) -> list[Instance]:
    """The given instances and a generated one of each size, all with different names."""
    accepted = doubt_names(accept)
    instances = [as_instance(source, accepted) for source in listed(given)]
    instances += generated(study, sizes, bool(instances))
    if not instances:
        raise InputError("a study needs an instance or a size")
    instances = list(dict.fromkeys(instances))
    names = distinct_names(instance.name for instance in instances)
    return [replace(instance, name=name) for instance, name in zip(instances, names, strict=True)]


def seed_list(seeds: int | Iterable[int]) -> list[int]:
    """The seeds themselves, or that many of them from 0."""
    if not isinstance(seeds, Iterable):
        return list(range(whole("the number of seeds", seeds, 1)))
    if not (chosen := list(dict.fromkeys(whole("a seed", seed, 0) for seed in listed(seeds)))):
        raise InputError("a study needs a seed")
    return chosen


def whole(name: str, value: Any, least: int) -> int:
    """The value, if it is a whole number of at least ``least``."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; it must be a whole number of at least {least}")
    return int(value)


def choices(name: str, values: Any, known: Sequence[str]) -> list[str]:
    """The distinct values, if each is known."""
    chosen = listed(values)
    if unknown := [value for value in chosen if not isinstance(value, str) or value not in known]:
        options = ", ".join(known)
        raise InputError(*(f"there is no {name} {value!r}; choose {options}" for value in unknown))
    return list(dict.fromkeys(chosen))
