"""Normalisers, moves, tempering and exact sums. They see weights and conflicts, never a problem."""
