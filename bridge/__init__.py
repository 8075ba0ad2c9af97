"""Where the heuristics meet the proofs: ``solve``, ``verify``, ``compare`` and studies."""
