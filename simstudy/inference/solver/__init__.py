"""Compiled pieces of logistic regression, shared by the estimators."""
