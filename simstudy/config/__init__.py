"""Turn the words of a command, or the keywords of a Python call, into a validated request.

First, words are composed into one config of plain dicts per job. `compose.py` leads through this:

    arguments.py     splits the words into flags and overrides: an `Invocation`
    hydra_bridge.py  parses each key=value into an `Override`; paths and names by `text_keys.py`
    keywords.py      turns Python's keywords into overrides too; each value by `python_options.py`
    presets.py       says which options of conf/ belong to the command
    conditions.py    reads a table into a `Row` of overrides each; a file by `conditions_file.py`
    sweep.py         expands the overrides into jobs, each with one value per key
    job_config.py    has Hydra compose a job's options from conf/, and then
    override.py      sets the job's other values in that config
    resolution.py    fills in the job's interpolations, and splits it by length if it must
    formulas.py      fills in each ${eval:…}, which `arithmetic.py` calculates
    columns.py       finds the values that the tables show of a job
    job_errors.py    says which row or option an error is about

Then each config is read, key by key, into frozen dataclasses. `study.py` (for run and paper),
`plan.py` and `lif.py` lead through this, as `recordings/infer/request.py` does for infer:

    section.py       hands out checked values, and refuses a missing or an unknown key. It reads
                     the keys that a dataclass declares with `checks.field`, as `Source.rate`
    simulation.py    reads scenario, generator, model and observe
    lengths.py       reads T or duration_s
    methods.py       reads estimators, selectors and measures
    stages.py        creates the object that an entry's `_target_` names

`stored.py` writes the configs back as a folder's config.yaml, and `inferred.py` recognises the
folder of an inference where a path is given.

For example, `observe.missed` is 0 in conf/pipeline.yaml. The word "observe.missed=0.1" becomes
``Override("observe.missed", 0.1)``, which `override.apply` sets at ``config["observe"]["missed"]``.
`simulation.read_faults` checks it and returns ``faults = {"missed": 0.1}``, which
`study.read_experiments` passes on as `Source.faults`.
"""
