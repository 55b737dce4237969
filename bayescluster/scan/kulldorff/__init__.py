"""Kulldorff's scan."""
