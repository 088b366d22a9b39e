"""Checks of a solution, and studies that are made of many solves."""
