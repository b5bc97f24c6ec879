"""The service on the drone."""
