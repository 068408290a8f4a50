"""What steers the guided method: cut sets, their Markov stand-ins, and what a pilot teaches."""
