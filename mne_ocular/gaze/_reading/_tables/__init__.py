"""Read tables of samples, whose columns each vendor names in its own way."""
