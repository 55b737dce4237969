"""The GLM-dummy scan."""
