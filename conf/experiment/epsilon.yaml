# @package _global_
# A fine grid of epsilon, for ROC and precision-recall curves. It needs no further fit.
epsilon: [  # six thresholds for each power of ten
  1.0e-7, 1.5e-7, 2.2e-7, 3.2e-7, 4.6e-7, 6.8e-7,
  1.0e-6, 1.5e-6, 2.2e-6, 3.2e-6, 4.6e-6, 6.8e-6,
  1.0e-5, 1.5e-5, 2.2e-5, 3.2e-5, 4.6e-5, 6.8e-5,
  1.0e-4, 1.5e-4, 2.2e-4, 3.2e-4, 4.6e-4, 6.8e-4,
  1.0e-3, 1.5e-3, 2.2e-3, 3.2e-3, 4.6e-3, 6.8e-3,
  1.0e-2, 1.5e-2, 2.2e-2, 3.2e-2, 4.6e-2, 6.8e-2,
]
