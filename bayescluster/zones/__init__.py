"""The one zone builder that every method shares, and which zones conflict."""
