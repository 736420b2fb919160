"""Model files, observation tables and results, in and out."""
