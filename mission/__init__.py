"""The shared words: activity, fleet, flight model, plan and event, and their files."""
