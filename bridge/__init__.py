"""Where the heuristics meet the proofs: ``solve``, ``verify``, indicators and studies."""

from dlrp.bridge.solving import solve
from dlrp.bridge.supervisor import Interrupted
from dlrp.bridge.verification import verify

__all__ = ["Interrupted", "solve", "verify"]
