# A class of your own:
# scenario=custom scenario._target_=my_package.MyClass +scenario.key=value
_target_: null  # your class, as module.Class
name: null      # its name in the tables; null takes the class's name
scale: 1        # multiplies every weight
redraw: true    # true: each replica draws its own network; false: all share one
seed: 0         # the seed from which networks are drawn
