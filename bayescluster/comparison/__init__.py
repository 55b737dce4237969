"""Agreement between methods on one data set, and simulation studies over many."""
