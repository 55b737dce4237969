"""Summaries, clusters and advice from a fit of any model."""
