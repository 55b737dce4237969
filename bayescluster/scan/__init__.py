"""Baseline models, zone statistics, Monte Carlo tests, and choosing among clusters."""
