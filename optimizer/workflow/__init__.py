"""How the modules and links of a workflow should be replicated."""
