"""Kriging's covariances, likelihoods and variances."""
