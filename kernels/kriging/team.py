"""Sharing the phases of one likelihood among threads, without leaving the kernel.

The *leader* runs the search. For each phase it posts as many *tickets* as the phase has items,
works on them itself, and waits until all are finished. The other threads only take tickets.
They are taken in order, so an item may wait for an earlier one. The leader needs no other thread,
and no result depends on who did an item.
"""

from fastsurr.kernels.arrays import Floats
from fastsurr.kernels.kriging.blocks import (
    FINISHED,
    FIRST_TICKET,
    PHASE,
    POSTED,
    SLOT,
    TICKETS,
    Blocks,
    Work,
)
from fastsurr.kernels.kriging.likelihood import factorise_item
from fastsurr.kernels.kriging.likelihood_slopes import contract, inner_products, unwhiten
from fastsurr.kernels.parallel.atomics import claim, fetch_add, wait_beyond
from fastsurr.kernels.runtime import compact, inline

FACTORISE, UNWHITEN, CONTRACT, INNER_PRODUCTS, _DISMISSED = range(5)


@compact
def _take_tickets(given: Blocks, work: Work, spare: Floats) -> None:
    """Until none is left. `spare` is this thread's scratch."""
    board = work.board
    while True:
        ticket = claim(board, TICKETS, POSTED)
        if ticket < 0:
            return
        phase, slot, item = board[PHASE], board[SLOT], ticket - board[FIRST_TICKET]
        if phase == FACTORISE:
            factorise_item(given, work, slot, item, spare)
        elif phase == UNWHITEN:
            unwhiten(given, work, slot, item, spare)
        elif phase == CONTRACT:
            contract(given, work, slot, item, spare)
        elif phase == INNER_PRODUCTS:
            inner_products(given, work, slot, item, spare)
        fetch_add(board, FINISHED, 1)


@inline
def share(given: Blocks, work: Work, spare: Floats, phase: int, slot: int, items: int) -> None:
    """The leader's call, which returns once the phase is done."""
    board = work.board
    first = board[POSTED]
    board[PHASE], board[SLOT], board[FIRST_TICKET] = phase, slot, first
    fetch_add(board, POSTED, items)
    _take_tickets(given, work, spare)
    wait_beyond(board, FINISHED, first + items - 1)


@inline
def follow(given: Blocks, work: Work, spare: Floats) -> None:
    """What the other threads do, until the leader dismisses them."""
    posted = 0
    while True:
        posted = wait_beyond(work.board, POSTED, posted)
        if work.board[PHASE] == _DISMISSED:
            return
        _take_tickets(given, work, spare)


@inline
def dismiss(work: Work) -> None:
    work.board[PHASE] = _DISMISSED
    fetch_add(work.board, POSTED, 1)
