"""Inner optimisers: searches of a surrogate, which is cheap to evaluate."""
