"""Records as text for a person to read. Internal."""
