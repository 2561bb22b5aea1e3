"""Design spaces, constraints, searches and bounds. Internal."""
