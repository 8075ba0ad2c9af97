"""The problem: instances, plans, fronts, the evaluator and the file formats."""

from dlrp.instances.json_format import read

__all__ = ["read"]
