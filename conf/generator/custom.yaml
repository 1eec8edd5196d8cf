# Your own class: generator=custom generator._target_=my_package.MyClass +generator.key=value
_target_: null
name: null  # by default the class's
