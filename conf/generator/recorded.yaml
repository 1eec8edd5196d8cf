# The rates, bursts and delays of a recording. Its weights are scenario=file with the same path.
name: recorded
_target_: simstudy.generators.Recorded
path: ${oc.select:scenario.path,null}  # the folder that infer printed
