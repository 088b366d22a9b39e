"""Scenarios, claims, schedules, saved solutions, and the look-up of plugins."""
