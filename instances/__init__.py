"""The problem: instances, plans, fronts, the evaluator and the file formats."""

from dlrp.instances.editing import without_sites
from dlrp.instances.examples import example_names
from dlrp.instances.generator import generate
from dlrp.instances.io.files import read, read_front, write, write_front
from dlrp.instances.io.json.front_json import front_to_json
from dlrp.instances.io.json.instance_json import instance_to_json
from dlrp.instances.io.json.schemas import schema
from dlrp.instances.io.overrides import override
from dlrp.instances.reach import unreachable

__all__ = [
    "example_names",
    "front_to_json",
    "generate",
    "instance_to_json",
    "override",
    "read",
    "read_front",
    "schema",
    "unreachable",
    "without_sites",
    "write",
    "write_front",
]
