"""Files to plain tables and shapes."""
