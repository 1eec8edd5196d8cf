# A class of your own:
# generator=custom generator._target_=my_package.MyClass +generator.key=value
_target_: null  # your class, as module.Class
name: null      # its name in the tables; null takes the class's name
