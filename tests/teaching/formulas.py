"""Evaluate the LaTeX in a text, and so check every equation that it states.

The text is held against a table of true values, whose keys are LaTeX without spaces. A value is a
number, a function, or `Free`. A function that is written without arguments takes those that its
parameters name. A formula must hold at every sample of the free variables, or at those that meet
the conditions written beside it, as in `V(x)=x,\\ x>b`. After `\\approx` comes a number that is
rounded correctly.
"""

import functools
import inspect
import itertools
import math
import operator
import re
from dataclasses import dataclass

from tests.teaching.numerics import derivative, lowest

MATH = re.compile(r"\$\$(.+?)\$\$|\$(.+?)\$", re.S)
NUMBER = re.compile(r"\d+(?:\.\d+)?")
RELATION = re.compile(r"=|<|>|\\(?:approx|le|ge)(?![a-z])")
LAYOUT = re.compile(r"\\(?:[bB]ig[lr]?|q?quad)(?![a-z])|\\[, ]")
ORDER = {"<": operator.lt, ">": operator.gt, r"\le": operator.le, r"\ge": operator.ge}
FUNCTIONS = {rf"\{name}": getattr(math, name) for name in ("log", "exp", "sqrt", "sinh", "cosh")}
BRACKETS = {"(": ")", "[": "]", "{": "}"}
ENDS = (*BRACKETS.values(), r"\}", "+", "-", ",", ";")
ACCURACY = 2e-6


@dataclass
class Free:
    """A variable: the points at which to try a formula, and the range of a maximum over it."""

    samples: tuple
    bounds: tuple = ()


def with_derivatives(name, function):
    named_alike = functools.wraps(function)
    return {name: function} | {name + "'" * n: named_alike(derivative(function, n)) for n in (1, 2)}


class _Reader:
    """Turns a formula into a function of the table, by recursive descent."""

    def __init__(self, source, table):
        self.rest = re.sub(r"\s", "", source)
        self.table, self.inside_bars = table, False

    def take(self, *words):
        for word in sorted(words, key=len, reverse=True):
            if self.rest.startswith(word):
                self.rest = self.rest[len(word) :]
                return word
        return None

    def expect(self, *words):
        if not (word := self.take(*words)):
            raise ValueError(f"cannot read on from {self.rest!r}")
        return word

    def statements(self):
        """Each is the sources and functions of its sides, and the relations between them."""
        while self.rest not in ("", "."):
            sides, relations = [], []
            while True:
                start, side = self.rest, self.sum()
                sides.append((start.removesuffix(self.rest), side))
                if not (relation := self.take("=", r"\approx", *ORDER)):
                    break
                relations.append(relation)
            yield sides, relations
            if self.rest not in ("", "."):
                self.expect(",", ";")

    def sum(self):
        terms, sign = [], self.take("-") or "+"
        while sign:
            terms.append((-1 if sign == "-" else 1, self.product()))
            sign = self.take("+", "-")
        return lambda t: sum(sign * term(t) for sign, term in terms)

    def product(self):
        factors = [(1, self.power())]
        while self.rest not in ("", ".") and not (
            self.rest.startswith(ENDS)
            or (self.inside_bars and self.rest.startswith("|"))
            or re.match(r"=|<|>|\\(approx|le|ge)", self.rest)
        ):
            factors.append((-1 if self.take("/", r"\times") == "/" else 1, self.power()))
        return lambda t: math.prod(float(factor(t)) ** exponent for exponent, factor in factors)

    def power(self):
        base = self.atom()
        if not self.take("^"):
            return base
        exponent = self.argument()
        return lambda t: base(t) ** exponent(t)

    def argument(self):
        """As TeX reads one: a group, a symbol or a single digit."""
        if digit := self.take(*"0123456789"):
            return lambda t: int(digit)
        return self.atom()

    def several(self, closing):
        items = [self.sum()]
        while self.expect(",", closing) == ",":
            items.append(self.sum())
        return items

    def atom(self):
        if name := self.take(*self.table, "e"):
            return self.symbol(name)
        if number := NUMBER.match(self.rest):
            self.take(number[0])
            return lambda t: float(number[0])
        if opening := self.take(*BRACKETS):
            (inside,) = self.several(BRACKETS[opening])
            return inside
        if self.take("|"):
            self.inside_bars = True
            (inside,) = self.several("|")
            self.inside_bars = False
            return lambda t: abs(inside(t))
        if self.take(r"\frac", r"\tfrac", r"\dfrac"):
            above, below = self.argument(), self.argument()
            return lambda t: above(t) / below(t)
        if name := self.take(*FUNCTIONS):
            inside = self.atom()
            return lambda t: FUNCTIONS[name](inside(t))
        return self.extreme(1 if self.expect(r"\min", r"\max") == r"\min" else -1)

    def extreme(self, sign):
        variable = self.take("_") and self.expect(*self.table)
        items = self.several(r"\}") if self.take(r"\{") else [self.atom()]
        if not variable:
            return lambda t: sign * min(sign * item(t) for item in items)
        (item,), bounds = items, self.table[variable].bounds
        return lambda t: sign * lowest(lambda y: sign * item(t | {variable: y}), *bounds)[1]

    def symbol(self, name):
        if name not in self.table:
            return lambda t: math.e
        if not callable(function := self.table[name]):
            return lambda t: t[name]
        if self.take("("):
            arguments = self.several(")")
            return lambda t: function(*(argument(t) for argument in arguments))
        parameters = inspect.signature(function).parameters.values()
        names = [each.name for each in parameters if each.default is each.empty]
        return lambda t: function(*(t[n] if n in t else t[f"\\{n}"] for n in names))


def _holds(left, relation, right, written):
    if relation == r"\approx":
        decimals = len(re.fullmatch(r"-?\d+\.?(\d*)", written)[1])
        return abs(left - right) <= 0.5 * 10.0**-decimals
    if math.isclose(left, right, rel_tol=ACCURACY, abs_tol=ACCURACY):
        return relation not in ("<", ">")
    return relation != "=" and ORDER[relation](left, right)


def _faults(statement, values):
    sides, relations = statement
    for (_, left), relation, (written, right) in zip(sides, relations, sides[1:], strict=False):
        if not _holds(left(values), relation, right(values), written):
            yield f"{left(values):.7g} {relation} {right(values):.7g} is false"


def check_formula(source, table):
    statements = list(_Reader(LAYOUT.sub(" ", source), table).statements())
    free = {name: value.samples for name, value in table.items() if isinstance(value, Free)}

    def is_condition(statement):
        sides, relations = statement
        return set(relations) <= ORDER.keys() and any(s.strip("|") in free for s, _ in sides)

    points = [
        table | dict(zip(free, point, strict=True)) for point in itertools.product(*free.values())
    ]
    for number, statement in enumerate(statements):
        conditions = list(itertools.takewhile(is_condition, statements[number + 1 :]))
        conditions += [statement] if is_condition(statement) else []
        where = [p for p in points if not any(any(_faults(c, p)) for c in conditions)]
        if not where:
            raise ValueError("no sample meets the condition")
        for fault in (fault for point in where for fault in _faults(statement, point)):
            raise ValueError(fault)


def faults(text, table):
    """What is false in a text, or cannot be checked."""
    found, sources = [], [(match[1] or match[2]).strip() for match in MATH.finditer(text)]
    equations = [source for source in sources if RELATION.search(source)]
    for source in equations:
        try:
            check_formula(source, table)
        except (ValueError, ArithmeticError, LookupError, TypeError) as error:
            found.append(f"${source}$: {error}")
    for source in sources:
        stated = source in table or any(source in equation for equation in equations)
        if NUMBER.fullmatch(source) or (NUMBER.search(source) and not stated):
            found.append(f"${source}$ stands in no equation")
    names = r"(Chapters?|Question|[Rr]egime|Week) \d+((, | and )\d+)*"
    prose = re.sub(names, "", MATH.sub("", text))
    return found + [f"{number} stands outside a formula" for number in NUMBER.findall(prose)]
