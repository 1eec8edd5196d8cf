# Your own class: estimator=custom estimator._target_=my_package.MyClass +estimator.key=value
_target_: null
name: null  # in the tables; by default the class's
