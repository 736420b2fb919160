"""Tools for trying algorithms and models against an exact answer."""
