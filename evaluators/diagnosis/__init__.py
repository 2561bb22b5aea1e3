"""Why a design fails: its likeliest failure combinations, and what each element contributes."""
