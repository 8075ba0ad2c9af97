"""Where the heuristics meet the proofs: ``solve``, ``verify``, ``compare`` and studies."""

from dlrp.bridge.comparison import Comparison, compare
from dlrp.bridge.solving import solve
from dlrp.bridge.supervisor import Interrupted
from dlrp.bridge.verification import verify

__all__ = ["Comparison", "Interrupted", "compare", "solve", "verify"]
