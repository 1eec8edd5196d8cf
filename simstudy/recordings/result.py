"""What `simstudy.infer` returns."""

from simstudy.recordings.infer.result import Inference

__all__ = ["Inference"]
