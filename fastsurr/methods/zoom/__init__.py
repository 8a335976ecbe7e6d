"""The window-zoom strategy of Zhang, Yoon & Koh."""

from fastsurr.methods.zoom.method import Zoom

__all__ = ["Zoom"]
