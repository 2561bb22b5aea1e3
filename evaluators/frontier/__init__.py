"""The frontier sweep: exact or certified reliability of any network question."""
