"""The adaptive model: the partition, with a background that is learned from the data."""
