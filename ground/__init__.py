"""The station on the laptop."""
