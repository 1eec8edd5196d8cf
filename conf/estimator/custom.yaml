# A class of your own:
# estimator=custom estimator._target_=my_package.MyClass +estimator.key=value
_target_: null  # your class, as module.Class
name: null      # its name in the tables; null takes the class's name
