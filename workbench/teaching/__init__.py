"""The model explained, one equation at a time."""

from dlrp.teaching.document import Document
from dlrp.teaching.explanation import explain

__all__ = ["Document", "explain"]
