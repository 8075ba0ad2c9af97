"""Where the heuristics meet the proofs."""
