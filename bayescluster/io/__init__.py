"""Reading tables, maps and SaTScan files; writing and reopening results."""
