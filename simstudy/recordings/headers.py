"""What the name of a column or variable says: a time and its unit, or a unit's id."""

import re
from collections.abc import Sequence

TIME_WORDS = frozenset(
    {"time", "times", "t", "ts", "timestamp", "timestamps", "spiketime", "spiketimes"}
)
TIME_UNIT_WORDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "\u03bcs", "usec", "microsecond", "microseconds"), "us"),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), "ns"),
    **dict.fromkeys(("min", "minute", "minutes"), "min"),
    **dict.fromkeys(("sample", "samples"), "samples"),
}
# Most specific first: a table with both a unit and a channel means the unit.
UNIT_WORDS = ("unit", "cluster", "neuron", "cell", "sender", "node", "id", "channel", "electrode")
FILLER_WORDS = frozenset(
    {"spike", "spikes", "in", "of", "id", "ids", "name", "no", "nr", "num", "number", "index"}
    | {"idx", "label", "stamp", "stamps"}
)


def words(name: str) -> list[str]:
    """The words of 'Spike time (ms)', 'spike_time_ms' or 'spikeTimeMs', in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def _topic(name: str) -> list[str]:
    return [word for word in words(name) if word not in FILLER_WORDS]


def is_time(name: str) -> bool:
    topic = _topic(name)
    # On their own these are more often a sample's label or a minimum.
    if topic == ["min"] or words(name) in (["sample", "id"], ["sample", "name"]):
        return False
    return bool(topic) and all(word in TIME_WORDS or word in TIME_UNIT_WORDS for word in topic)


def time_unit(name: str) -> str | None:
    """The unit that the name of a time column states, if any."""
    return next((TIME_UNIT_WORDS[word] for word in words(name) if word in TIME_UNIT_WORDS), None)


def find(header: Sequence[str], topics: Sequence[str]) -> list[int]:
    """The columns named after one of `topics`, in their order: 'Unit ID' and 'units' are 'unit'."""
    found = ["".join(_topic(name)) or "".join(words(name)[-1:]) for name in header]
    return [
        index
        for topic in topics
        for index, name in enumerate(found)
        if name in (topic, f"{topic}s", f"{topic}id")
    ]


def find_times(header: Sequence[str]) -> list[int]:
    """The columns of times: those that mention spikes first, then those that mention time."""

    def rank(index: int) -> tuple[bool, bool]:
        name = header[index].casefold()
        return "spike" not in name, "time" not in name

    return sorted((index for index, name in enumerate(header) if is_time(name)), key=rank)


def find_time_and_unit(header: Sequence[str]) -> tuple[int, int] | None:
    times, units = find_times(header), find(header, UNIT_WORDS)
    return (times[0], units[0]) if times and units else None
