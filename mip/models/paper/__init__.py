"""The formulation of Shi et al. (2022), reconstructed from the paper's prose."""
