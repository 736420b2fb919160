"""Decisions from a posterior: when and where to inspect, and what that is worth."""
