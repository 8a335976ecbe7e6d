"""What all models share: their data, scaling, linear systems, folds and files."""
