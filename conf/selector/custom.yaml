# A class of your own:
# selector=custom selector._target_=my_package.MyClass +selector.key=value
_target_: null  # your class, as module.Class
name: null      # its name in the tables; null takes the class's name
