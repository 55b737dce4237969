"""The multiple-cluster test."""
