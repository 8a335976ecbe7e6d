"""scikit-learn's Gaussian process regressor, on our kernels."""

from fastsurr.compat.sklearn.regressor import GaussianProcessRegressor

__all__ = ["GaussianProcessRegressor"]
