"""The scenario format: text to problems, and designs back to names. Internal."""
