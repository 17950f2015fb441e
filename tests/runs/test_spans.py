from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from flowfront.runs.spans import Span, SpanSet, gaps_and_overlaps, parse_part_name, part_name

SPANS = st.builds(Span, st.integers(0, 12), st.integers(1, 5))


def members(spans):
    return [number for first, size in spans for number in range(first, first + size)]


@given(st.lists(SPANS, max_size=5), st.integers(17, 20))
def test_gaps_and_overlaps_agree_with_counting(spans, total):
    counts = Counter(members(spans))
    gaps, overlaps = gaps_and_overlaps(spans, total)
    assert members(gaps) == [number for number in range(total) if not counts[number]]
    assert set(members(overlaps)) == {number for number in counts if counts[number] > 1}


@given(st.sets(st.integers(0, 6)), SPANS)
def test_what_is_missing_from_a_span_is_what_no_other_covers(blocks, span):
    done = [Span(3 * block, 3) for block in blocks]
    missing = SpanSet(done).missing_from(span)
    assert members(missing) == [n for n in members([span]) if n not in members(done)]


@given(SPANS, SPANS)
def test_part_names_sort_in_input_order_and_give_their_span_back(one, other):
    names = [part_name(span, "ab" * 6, ".parquet") for span in (one, other)]
    assert parse_part_name(names[0], ".parquet") == (one, "ab" * 6)
    assert parse_part_name(names[0], ".digest") is None
    assert one.first >= other.first or names[0] < names[1]
