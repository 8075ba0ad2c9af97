"""What a plan under edit holds and sums up for rules 14 to 18, waiting and variants alone."""
