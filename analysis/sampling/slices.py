"""The order in which slices are acquired. Imported at start-up, so it imports nothing heavy."""

import math

from analysis.errors import InputError

SLICE_ORDERS = ("ascending", "descending", "interleaved", "interleaved2", "none")
SLICE_DIRECTIONS = ("i", "j", "k", "i-", "j-", "k-")


def slice_times(text: str, count: int, tr: float) -> list[float]:
    """Seconds into the frame of each of ``count`` slices, from an order's name or from a list.

    A named order spreads the slices evenly over the TR. ``interleaved`` starts with the first
    slice, ``interleaved2`` with the second, and ``none`` takes them all at once.
    """
    slices = list(range(count))
    orders = {
        "ascending": slices,
        "descending": slices[::-1],
        "interleaved": slices[::2] + slices[1::2],
        "interleaved2": slices[1::2] + slices[::2],
    }
    name = text.strip().lower()
    if name == "none":
        return [0.0] * count
    if name in orders:
        return [orders[name].index(n) * tr / count for n in slices]
    try:
        times = [float(word) for word in name.strip("[]()").replace(",", " ").split()]
    except ValueError:
        times = []
    if not times or not all(map(math.isfinite, times)):
        raise InputError(
            f"the slice timing {text[:40]!r} is neither a list of seconds nor one of "
            f"{', '.join(SLICE_ORDERS)}"
        )
    return times
