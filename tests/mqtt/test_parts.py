"""Cutting and joining, and what is learnt of a limit, with no broker."""

import base64
import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mqtt import parts
from mqtt.naming import TwinWatch
from mqtt.size_limit import SizeLimit

KIND = "records/monthly"


@settings(max_examples=40)
@given(st.integers(1, 20_000), st.integers(900, 5000), st.randoms())
def test_parts_fit_and_join_in_any_order_and_with_repeats(size, most, dice):
    payload = dice.randbytes(16) * (size // 16 + 1)
    cut = parts.cut(KIND, payload, most)
    assert max(map(len, cut)) <= most
    assert b"".join(base64.b64decode(json.loads(each)["piece"]) for each in cut) == payload
    last, *others = dice.sample(cut, len(cut))
    assembler = parts.Assembler()
    assert not any(assembler.add("rto-1", each) for each in others * 2)
    assert assembler.add("rto-1", last) == (KIND, payload)


def test_one_devices_part_never_completes_anothers_record():
    first, second = parts.cut(KIND, b"x" * 1000, 900)
    assembler = parts.Assembler()
    assert (assembler.add("rto-1", first), assembler.add("rto-2", second)) == (None, None)


@pytest.mark.parametrize(
    "change", [{"piece": "eA=="}, {"index": 1}, {"count": 10**9}, {"sha256": 7}, {"piece": "!"}]
)
def test_an_altered_part_makes_no_record(change):
    [part] = parts.cut(KIND, b"payload", 900)
    with pytest.raises(ValueError):
        parts.Assembler().add("rto-1", json.dumps(json.loads(part) | change).encode())


def test_unfinished_records_do_not_pile_up(monkeypatch):
    monkeypatch.setattr(parts, "_HELD_BYTES", 5000)
    assembler, halves = parts.Assembler(), [parts.cut(KIND, bytes([n]) * 1000, 900) for n in range(20)]
    for first, _ in halves:
        assembler.add("rto-1", first)
    assert assembler.add("rto-1", halves[-1][1]) and not assembler.add("rto-1", halves[0][1])


def test_a_bad_link_is_not_soon_taken_for_a_limit_and_a_guess_is_forgotten():
    limit = SizeLimit(None)
    for _ in range(20):
        limit.connection_lost(largest_taken=4000, largest_unanswered=3900, now=0)
    for _ in range(3):
        limit.connection_lost(largest_taken=500, largest_unanswered=3900, now=0)
    assert limit.bounds(math.inf, 0)[0] == math.inf
    limit.connection_lost(largest_taken=500, largest_unanswered=3900, now=0)
    assert limit.bounds(math.inf, 0) == (3899, 1024)
    assert limit.bounds(math.inf, 3601)[0] == math.inf


def test_a_link_that_drops_now_and_then_is_no_twin():
    watch = TwinWatch()
    for minute in range(20):
        watch.connected(60 * minute)
        watch.lost(taken_over=False, settled=True, now=60 * minute + 50)
        assert watch.evidence(60 * minute + 50) is None
