"""Distributions and deterioration physics: pure array functions."""
