"""A fleet's speeds, powers and overheads, measured from flight logs."""
