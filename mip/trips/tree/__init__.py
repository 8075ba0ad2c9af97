"""The search tree: what is still open, the work at a node, and branching."""
