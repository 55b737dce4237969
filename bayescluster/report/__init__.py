"""Results in words, as files, and as one page to hand on. No statistics are computed here."""
