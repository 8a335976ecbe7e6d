"""The compiled core: arrays and scalars in, arrays out. Not a public interface.

Every array passed to a kernel is C-contiguous, writable, and float64 or int64, so each kernel compiles once.
"""
