"""One module for each paper: `python -m bench.papers.NAME [--short]`."""
