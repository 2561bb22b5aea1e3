"""The reliability of replicated workflows."""
