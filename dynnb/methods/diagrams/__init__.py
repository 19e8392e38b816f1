"""The textbook's diagrams: from a model and its regimes to steady states, loci, arrows and saddle paths, as arrays."""
