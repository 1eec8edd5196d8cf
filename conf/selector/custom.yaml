# Your own class: selector=custom selector._target_=my_package.MyClass +selector.key=value
_target_: null
name: null  # in the tables; by default the class's
