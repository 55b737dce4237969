"""The Bayesian models, each behind the interface in `model`."""
