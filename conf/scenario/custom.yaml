# Your own class: scenario=custom scenario._target_=my_package.MyClass +scenario.key=value
_target_: null
name: null    # in the tables; by default the class's
scale: 1
redraw: true  # false: one network, drawn from `seed`, serves all replicas
seed: 0
