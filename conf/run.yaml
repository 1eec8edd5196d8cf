# simstudy run: a Monte Carlo study, or with -m a sweep of several jobs.
defaults:
  - _self_
  - simulation
  - pipeline
  - experiment: null  # a preset, which sets several keys at once

epsilon: [1.0e-5, 1.0e-4, 1.0e-3, 1.0e-2]  # thresholds of the paper's rule: a list, or one value
replicas: 100  # the number of replicas of each cell
duration_s: null  # in place of T, the lengths of a sample in seconds: a list, or one value
conditions: null  # a table with a job in each row and a key in each column: a file, or a list
add: {}  # selectors to run beside the others, by name: add.mine=my_package.MyClass, or
         # "add.mine=Rscript mine.R {spikes} {graph}"
points: 128    # points sampled from the keys given as interval(low,high); a power of 2 is best

tune: {}      # candidate values of a method's parameters, by its name: "tune.lrt.alpha=[0.01,0.05]"
tune_by: mcc  # the measure by which a candidate is chosen

control_variates: false  # whether to take the known part of each estimate's scatter out of the
                         # MSE, the bias and the distance, which then need far fewer replicas

target_mcse: null        # add replicas to each cell until target_measure has this Monte Carlo
                         # error; null adds none
target_measure: correct  # correct, mse, bias, coverage, distance, mcc, false_positive_rate, ...
max_replicas: 10000      # with target_mcse, the most replicas of a cell

question:      # what the report answers in its first lines; it changes no result
  text: null   # the question in words; null asks none
  answers: []  # a sentence for each entry, such as {measure: correct, key: T}; an entry may also
               # have for_each, another key, and against, a value of its key
  rank_by: null  # mcc, correct, whole_graph or whole_neighbourhood: the report then opens with
                 # the methods ranked by it in each setting

views: {}  # tables and figures of your own, by name, which are written to views/ and lead the page:
           # "views.main={table:mcc,rows:selector,columns:T}" or "views.power={plot:power}"

replay: null  # one replica to run again with a traceback, named as in tables/failures.csv
