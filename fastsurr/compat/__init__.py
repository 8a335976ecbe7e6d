"""fastsurr behind the interfaces of other libraries. See docs/backends.md."""
