"""All that knows SaTScan's formats."""
