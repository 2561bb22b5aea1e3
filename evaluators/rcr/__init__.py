"""Residual connectedness: its bounds, and the tasks whose host sets are judged by it."""
