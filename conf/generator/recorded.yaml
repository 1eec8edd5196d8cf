# Spikes with the rates, bursts and delays of a recording that infer has analysed.
# For its weights, use scenario=file with the same path.
name: recorded  # its name in the tables
_target_: simstudy.generators.Recorded  # the class that is made from these keys
path: ${oc.select:scenario.path,null}  # the folder that infer printed
