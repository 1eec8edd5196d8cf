defaults:
  - _self_
  - model: gl         # for real firing rates; model=paper is the paper's
  - selector: null    # any selector of a study, in place of the model's own
  - estimator: null   # for a selector that reads a fit; null is mle
  - experiment: null  # ca1: the paper's recipe, on to the circuit

data: null            # a file or folder of spikes
bin_ms: 1
time_unit: null       # s, ms, us or samples, where the file does not say
sampling_rate: null   # Hz
format: null          # found from the name and the content
variable: null        # the variable, group or sheet, in a file that holds several
time_from: null       # the column or array of times, where its name does not show it
unit_from: null       # likewise of units: a name, a list such as [well,unit], or rows or columns
trial_from: null      # of trials, with each of which the clock starts again; or order
electrode_from: null  # of each unit's electrode group
ignore: null          # columns or arrays that have no bearing on the spikes; or order

observed: null        # when it was observed: [[0,20],[30,60]] in s, a file, or trials or epochs
electrodes: null      # each unit's electrode group: {3:a,7:a,12:b}, or a file

units: null           # names, such as [3,7,12]; null keeps all
n_units: null         # keep only this many, the most active in the window
min_rate_hz: 0
start_s: null         # the window, on the recording's own clock
stop_s: null
T: null               # score at most this many bins of the window

artefacts: true       # look for a sorter's mistakes, and keep them out of the graph

fit:                  # the regression behind such a selector; null is the paper's
  memory: null
  leak: null          # count, or spike
  leak_base: null
  tau_ms: null
  baseline: null      # whether to fit an intercept

epsilon: null         # the threshold of model=paper, which sets it to 1e-4
cap: null             # clip the reported weights to ±cap
circuit: false        # go on to `lif` with the selected weights, in the folder circuit

n_jobs: -1            # every core
out: null             # a new folder under outputs/
figures: true
progress: true
