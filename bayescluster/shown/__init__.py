"""What a reader is told of a view: its counts, places and agreements, and what is withheld."""
