"""Rehearsal: the whole system on one computer, with simulated autopilots."""
