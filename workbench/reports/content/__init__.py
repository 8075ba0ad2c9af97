"""What every output is made from: the fronts checked and flown, and where places are drawn."""
