"""Expected counts from covariates, for any method."""
