"""Calculate the arithmetic of a formula. Its text is parsed, and never run as Python."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from simstudy._support.errors import InputError

LARGEST = 1e300  # of any number on the way, which keeps each step quick
MAX_DIGITS = 300  # to which `round` may round

CONSTANTS = {"pi": math.pi, "e": math.e}


class NeedsOneValue(InputError):
    """A variable is a list, where a number is needed."""

    def __init__(self, variable: str) -> None:
        super().__init__("it needs one number where it has a list")
        self.variable = variable


def _power(base: float, exponent: float) -> float:
    math.pow(base, exponent)  # raises at once if the result is huge or complex
    return base**exponent


def _round(value: float, digits: int | None = None) -> float:
    if digits is not None and abs(digits) > MAX_DIGITS:
        raise OverflowError
    return round(value, digits)


FUNCTIONS: dict[str, Callable[..., float]] = {
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "log2": math.log2,
    "log10": math.log10,
    "abs": abs,
    "min": min,
    "max": max,
    "round": _round,
    "floor": math.floor,
    "ceil": math.ceil,
    "int": int,
    "float": float,
}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_WHAT_IS_ALLOWED = (
    f"Use numbers, keys as ${{key}}, + - * / // % **, and the functions {', '.join(FUNCTIONS)}."
)


def calculate(expression: str, variables: Mapping[str, Any]) -> float:
    """Return the value of an expression, or raise an `InputError` with a reason and a remedy.

    A variable is a number, or a list of numbers for `min` or `max` to choose from.

    >>> calculate("2 / sqrt(x)", {"x": 400})
    0.1
    """
    try:
        return _value(_parsed(expression), {**CONSTANTS, **variables})
    except InputError:
        raise
    except ZeroDivisionError:
        raise InputError("it divides by zero. Check its values.") from None
    except OverflowError:
        raise InputError("a number in it is too large. Check its values.") from None
    except ValueError:
        raise InputError(
            "a root, power or logarithm in it is undefined. Check its values."
        ) from None
    except (TypeError, RecursionError):
        raise InputError("a function in it has the wrong arguments. Correct them.") from None


def _parsed(expression: str) -> ast.expr:
    try:
        return ast.parse(expression.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"it is not arithmetic. {_WHAT_IS_ALLOWED}") from None


def _value(node: ast.expr, variables: Mapping[str, Any]) -> float:
    value: float
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            value = number
        case ast.Name(id=name) if name in variables:
            if isinstance(variables[name], list):
                raise NeedsOneValue(name)
            value = variables[name]
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            value = _OPERATORS[type(sign)](_value(operand, variables))
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            value = _OPERATORS[type(sign)](_value(left, variables), _value(right, variables))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in FUNCTIONS:
            value = _call(name, arguments, variables)
        case _:
            raise InputError(f"it is more than arithmetic. {_WHAT_IS_ALLOWED}")
    if not abs(value) <= LARGEST:
        raise OverflowError
    return value


def _call(name: str, arguments: list[ast.expr], variables: Mapping[str, Any]) -> float:
    match arguments:
        case [ast.Name(id=variable)] if name in ("min", "max") and variable in variables:
            values = variables[variable]
            return FUNCTIONS[name](values) if isinstance(values, list) else values
    return FUNCTIONS[name](*(_value(argument, variables) for argument in arguments))
