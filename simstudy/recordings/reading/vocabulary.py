"""What the name of a column or variable says. A program's convention is a few of these words."""

import re
from collections.abc import Sequence

TIME_WORDS = frozenset(
    {"time", "times", "t", "ts", "timestamp", "timestamps", "spiketime", "spiketimes"}
    | {"st", "spktime", "spktimes", "tspk", "tsp"}
)
TIME_UNIT_WORDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "\u03bcs", "usec", "microsecond", "microseconds"), "us"),
    **dict.fromkeys(("ns", "nanosecond", "nanoseconds"), "ns"),
    **dict.fromkeys(("min", "minute", "minutes"), "min"),
    **dict.fromkeys(("sample", "samples"), "samples"),
}
FILLER_WORDS = frozenset(
    {"spike", "spikes", "spk", "in", "of", "id", "ids", "name", "no", "nr", "num", "number"}
    | {"index", "indices", "idx", "idxs", "label", "labels", "stamp", "stamps"}
)

# Labels of each spike. Most specific first: a table with a unit and a channel means the unit.
UNIT = (
    *("unit", "cluster", "neuron", "cell", "sender", "node", "id", "channel", "electrode"),
    *("clu", "gid", "chan", "ch"),
)
# Brian's i, pynapple's index and the like name the unit only if their values repeat.
MAYBE_UNIT = ("i", "index", "label", "name", "template")
# Unit numbers often start again in each of these.
PREPARATION = ("animal", "subject", "mouse", "rat", "monkey", "plate", "dish", "culture", "well")
SITE = ("probe", "shank", "tetrode", "electrode", "channel")
# And the clock in each of these. In another session, a number may also be another neuron.
TRIAL = ("trial", "sweep", "epoch", "segment", "rep", "repeat", "repetition", "episode")
SESSION = ("session", "day", "date", "recording")
# What is measured on a spike does not change the meaning of its time.
MEASUREMENT = re.compile(
    r"\b(amp\w*|depths?|widths?|peak|trough|height|energy|wave\w*|templates?|pcs?\d*|features?"
    r"|pos|position|phase|speed|isi|snr|voltage|burst\w*)\b"
)

# Of each unit.
NAME = ("unit", "name", "label", "uid", "id", "cluster", "clu", "neuron", "cell")
ROSTER = ("nodes", "keys", "unit_ids", "cids")  # every unit, silent ones included
QUALITY = ("quality", "group", "kslabel", "label")
ELECTRODE = ("electrodegroup", "tetrode", "shank", "electrode", "channel")
OBSERVED = ("obsintervals", "timerange", "timesupport")
COUNTS = ("sCount", "counts", "spike_counts")  # of the spikes that lie one unit after another

# Of the recording.
RATE = ("samplingrate", "samplerate", "samplingfrequency", "samplingfreq", "fs", "sr", "srate")
TRIAL_BOUNDS = ("trialtime",)
INVALID = "invalid_times"
# Among variables that are each a unit, these are not.
EVENT = re.compile(
    r"\b(stim\w*|event\w*|evt\w*|trials?|trig\w*|start\w*|stop\w*|onsets?|offsets?|rewards?|licks?"
    r"|cues?|laser|ttl\w*|sync\w*|strobed|all file|keyboard|wf|ind)\d*\b"
)


def words(name: str) -> list[str]:
    """The words of 'Spike time (ms)', 'spike_time_ms' or 'spikeTimeMs', in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def is_event(name: str) -> bool:
    return EVENT.search(" ".join(words(name))) is not None


def is_measurement(name: str) -> bool:
    return MEASUREMENT.search(" ".join(words(name))) is not None


def _topic(name: str) -> list[str]:
    if re.fullmatch(r"num(ber)? .*s", " ".join(words(name))):
        return ["count"]  # of trials, cells or samples
    return [word for word in words(name) if word not in FILLER_WORDS]


def is_time(name: str) -> bool:
    topic = _topic(name)
    # On their own these are more often a sample's label or a minimum.
    if topic == ["min"] or words(name) in (
        ["sample", "id"],
        ["sample", "name"],
    ):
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
        if name.startswith(topic) and name[len(topic) :] in ("", "s", "id", "ids", "num", "idx")
    ]


def is_about(name: str, topics: Sequence[str]) -> bool:
    return bool(find([name], topics))


def find_times(header: Sequence[str]) -> list[int]:
    """The columns of times: those that mention spikes first, then those that mention time."""

    def rank(index: int) -> tuple[bool, ...]:
        name = header[index].casefold()
        return "spike" not in name, "time" not in name, name == "st"

    return sorted((index for index, name in enumerate(header) if is_time(name)), key=rank)
