"""What disks, cables and networks do to bytes."""

from hypothesis import strategies as st


@st.composite
def damaged(draw, whole):
    """Cut short, or with a few bytes overwritten, lost or slipped in."""
    at = draw(st.integers(0, 997)) * (len(whole) - 1) // 997
    lost = draw(st.sampled_from([0, 1, 4, len(whole)]))
    noise = draw(st.binary(min_size=lost, max_size=lost) if lost <= 4 else st.just(b""))
    result = whole[:at] + draw(st.just(noise) | st.binary(max_size=4)) + whole[at + lost :]
    return result if result != whole else whole[:at]
