"""Three scans over one search, one Monte Carlo test and one result."""
