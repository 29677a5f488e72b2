"""Sharing blocks among workers."""

import random

from cebd.pool.shares import share_out


def test_fresh_shares_are_interleaved():
    assert share_out(7, [set(), set(), set()]) == [{0, 3, 6}, {1, 4}, {2, 5}]
    assert share_out(7, []) == []


def test_a_new_worker_gets_blocks_from_the_whole_year():
    assert share_out(8, [set(range(8)), set()]) == [{0, 2, 4, 6}, {1, 3, 5, 7}]


def test_shares_stay_fair_and_only_a_surplus_moves():
    choose = random.Random(0)
    for blocks in range(1, 60):
        held = []
        for _ in range(8):
            held = [share for share in held if choose.random() < 0.8]
            held += [set() for _ in range(choose.randint(not held, 3))]
            shares = share_out(blocks, held)
            assert sorted(block for share in shares for block in share) == list(range(blocks))
            assert max(map(len, shares)) - min(map(len, shares)) <= 1
            each, extra = divmod(blocks, len(held))
            most = sum(min(len(own), each) for own in held)
            most += min(extra, sum(len(own) > each for own in held))
            assert sum(len(old & new) for old, new in zip(held, shares, strict=True)) == most
            held = shares
