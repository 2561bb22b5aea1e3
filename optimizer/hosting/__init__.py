"""Which nodes should host the replicas of critical tasks."""
