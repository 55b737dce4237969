"""Figures. They present results and compute no statistics."""
