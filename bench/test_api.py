"""How the API reference renders a numpydoc docstring."""

from bench import api

DOCSTRING = """Add things up.

Parameters
----------
a, b
    The things,
    in any order.
axis : int
    Where.

Returns
-------
Their sum.

Examples
--------
Two numbers:

>>> for total in [add(1, 2)]:
...     print(total)
3"""

RENDERED = """Add things up.

**Parameters**

- `a`, `b`: The things,
  in any order.
- `axis`, int: Where.

**Returns**

Their sum.

**Examples**

Two numbers:

```pycon
>>> for total in [add(1, 2)]:
...     print(total)
3
```"""


def test_entries_become_lists_and_examples_become_code():
    assert api.markdown(DOCSTRING) == RENDERED


def test_named_results_become_a_list():
    rendered = api.markdown("Bounds.\n\nReturns\n-------\nlower, upper : (m,)\n    The ends.")
    assert rendered.endswith("**Returns**\n\n- `lower`, `upper`, (m,): The ends.")


def test_no_section_of_the_real_docstrings_is_left_raw():
    assert "\n---" not in api.page()
