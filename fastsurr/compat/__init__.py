"""fastsurr behind the interfaces of other libraries. See docs/backends.md."""

from fastsurr.compat.patching import patch

__all__ = ["patch"]
