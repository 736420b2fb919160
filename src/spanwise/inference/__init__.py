"""Engines behind one protocol: network and evidence in, posterior out."""
