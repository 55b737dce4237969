"""The model of Wakefield and Kim (2013)."""
