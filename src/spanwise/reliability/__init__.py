"""FORM, SORM, simulation, sensitivity and design on continuous limit states."""
