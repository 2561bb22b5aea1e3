"""A rare-event estimator for networks too wide to sweep."""
