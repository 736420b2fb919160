"""The local web app: a front on the Python API and the plain files."""
