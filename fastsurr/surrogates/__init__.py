"""The models. Each is a `base.Surrogate` that turns scaled data into a `fitting.Fit`."""
