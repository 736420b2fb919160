"""One module per family of deterioration models. Each lists its models in `MODELS`."""
