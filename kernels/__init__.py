"""The compiled core: arrays and scalars in, arrays out. Not a public interface.

Every array passed to a kernel is C-contiguous, writable, and float64 or int64, so each kernel
compiles once. These words recur:

- A *lane* is one of the LANES values of a `simd.Vec`, and stands for one point or one problem.
- A *tile* is LANES points stored as (d, LANES); see `tiles`.
- An *item* is the unit of work that `parallel.run` shares among threads, most often one tile.
  A function of `(first, last, ...)` does the items in that range.
- A *cost* given to `run` is the rough time of one item in ns. It only decides how the items are
  shared out, and never changes a result.
- Callees cannot allocate, so they are handed scratch arrays: `work`, `spare` and the like.

In shapes, d counts the inputs, n the samples or centres, and m the queries. `out` is overwritten.
"""
