"""The paper's M-NSGA-II and its two rivals, MOEA/DD and I-DBEA, on two layers of random keys."""
