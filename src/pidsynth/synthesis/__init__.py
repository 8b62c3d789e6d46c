"""One file for each family of results, and what they share."""
