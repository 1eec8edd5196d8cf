"""What the name of a column or variable says about its content.

A topic is a word such as "unit" or "trial". To support another program's names, add its words to
the lists below.
"""

import re
from collections.abc import Sequence

from simstudy._support.files.names import words as words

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

# What may follow a topic without a break, as in "units" or "clusterid".
TOPIC_ENDINGS = ("", "s", "id", "ids", "num", "idx")

# Labels of each spike. Most specific first: a table with a unit and a channel means the unit.
SORTED_UNIT = ("unit", "cluster", "neuron", "cell", "sender", "node", "id")
UNIT = (*SORTED_UNIT, "channel", "electrode", "clu", "gid", "chan", "ch")
# Brian's i, pynapple's index and the like name the unit only if their values repeat.
MAYBE_UNIT = ("i", "index", "label", "name", "template")
# Unit numbers often start again in each of these.
PREPARATION = ("animal", "subject", "mouse", "rat", "monkey", "plate", "dish", "culture", "well")
SITE = ("probe", "shank", "tetrode", "electrode", "channel")
# The clock often starts again in each of these. In another session, the same unit number may also
# be another neuron.
TRIAL = ("trial", "sweep", "epoch", "segment", "rep", "repeat", "repetition", "episode")
SESSION = ("session", "day", "date", "recording")
# What an array of structs, or a field of it, is called if each struct is a recording of its own.
RECORDING = (*SESSION, "rec", "experiment", "exp", "dataset")
# What is measured on a spike does not change the meaning of its time.
MEASUREMENT = re.compile(
    r"\b(amp\w*|depths?|widths?|peak|trough|height|energy|wave\w*|templates?|pcs?\d*|features?"
    r"|pos|position|phase|speed|isi|snr|voltage|burst\w*)\b"
)

# Arrays that describe each unit.
NAME = ("unit", "name", "label", "uid", "id", "cluster", "clu", "neuron", "cell")
ROSTER = ("nodes", "keys", "unit_ids", "cids")  # every unit, silent ones included
QUALITY = ("quality", "group", "kslabel", "label")
ELECTRODE = ("electrodegroup", "tetrode", "shank", "electrode", "channel")
OBSERVED = ("obsintervals", "timerange", "timesupport")
COUNTS = ("sCount", "counts", "spike_counts")  # of the spikes that lie one unit after another

# Arrays that describe the whole recording.
RATE = ("samplingrate", "samplerate", "samplingfrequency", "samplingfreq", "fs", "sr", "srate")
TRIAL_BOUNDS = ("trialtime",)
INVALID = "invalid_times"
# Times of stimuli and the like, which may stand among variables that are each a unit.
EVENT = re.compile(
    r"\b(stim\w*|event\w*|evt\w*|trials?|trig\w*|start\w*|stop\w*|onsets?|offsets?|rewards?|licks?"
    r"|cues?|laser|ttl\w*|sync\w*|strobed|all file|keyboard|wf|ind)\d*\b"
)


def is_event(name: str) -> bool:
    """Return whether `name` speaks of events other than spikes, such as stimuli."""
    return EVENT.search(" ".join(words(name))) is not None


def is_measurement(name: str) -> bool:
    """Return whether `name` speaks of something measured on a spike, such as its amplitude."""
    return MEASUREMENT.search(" ".join(words(name))) is not None


def _topic_words(name: str) -> list[str]:
    """Return the words of `name` that say what it is about: ["unit"] for 'Unit ID'."""
    if re.fullmatch(r"num(ber)? .*s", " ".join(words(name))):
        return ["count"]  # of trials, cells or samples
    return [word for word in words(name) if word not in FILLER_WORDS]


def _topic(name: str) -> str:
    """Return what `name` is about, as one word. Of fillers alone, as in 'ID', the last counts."""
    return "".join(_topic_words(name) or words(name)[-1:])


def is_time(name: str) -> bool:
    """Return whether `name` speaks of times and of nothing else."""
    topic = _topic_words(name)
    # On their own these are more often a minimum or a sample's label.
    if topic == ["min"] or words(name) in (["sample", "id"], ["sample", "name"]):
        return False
    return bool(topic) and all(word in TIME_WORDS or word in TIME_UNIT_WORDS for word in topic)


def time_unit(name: str) -> str | None:
    """Return the unit that the name of a time column states, if any."""
    for word in words(name):
        if word in TIME_UNIT_WORDS:
            return TIME_UNIT_WORDS[word]
    return None


def find(header: Sequence[str], topics: Sequence[str]) -> list[int]:
    """Return the indices of the columns named after one of `topics`, in the order of `topics`.

    Examples
    --------
    >>> find(["channel", "time", "Unit ID"], ("unit", "channel"))
    [2, 0]
    """
    column_topics = [_topic(name) for name in header]
    indices = []
    for topic in topics:
        spellings = {topic + ending for ending in TOPIC_ENDINGS}
        indices += [index for index, name in enumerate(column_topics) if name in spellings]
    return indices


def is_about(name: str, topics: Sequence[str]) -> bool:
    """Return whether `name` is named after one of `topics`."""
    return bool(find([name], topics))


def find_times(header: Sequence[str]) -> list[int]:
    """Return the indices of the columns of times, the likeliest to be spike times first.

    Names with "spike" come before those with "time", and a bare "st" comes last.
    """

    def rank(index: int) -> tuple[bool, ...]:
        name = header[index].casefold()
        return "spike" not in name, "time" not in name, name == "st"

    return sorted((index for index, name in enumerate(header) if is_time(name)), key=rank)
