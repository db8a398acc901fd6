"""Arithmetic on vectors that hold one run in each lane.

LLVM may reorder nothing, and fuse only in `multiply_add`, so on one processor every lane and width rounds alike.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir

DOUBLE, INDEX, POINTER = ir.DoubleType(), ir.IntType(64), ir.PointerType()
# An LLVM value. Where an index is meant, a Python integer will do.
Value = Any

_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv", "neg": "fneg"}
# Adding this rounds to a whole number, and leaves that number in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
# Pi / 2 in three parts, the first two so short that their products with a whole number up to a million are exact.
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)


def bits_of(value: float) -> int:
    """The bits of a double, as an integer."""
    return int(np.float64(value).view(np.int64))


class Vectors:
    """Writes LLVM instructions on vectors of `width` doubles. A width of 1 gives plain scalars.

    An array's index may be given as several terms, as the method `index` takes them.
    """

    def __init__(self, module: ir.Module, builder: ir.IRBuilder, width: int):
        self.module, self.builder, self.width = module, builder, width
        self.type = self.of(DOUBLE)
        self._addresses: dict[tuple[str, int, bool], Value] = {}

    def of(self, element: ir.Type) -> ir.Type:
        """The type of a vector of such elements."""
        return element if self.width == 1 else ir.VectorType(element, self.width)

    def constant(self, value: float, element: ir.Type = DOUBLE) -> Value:
        """A literal in every lane."""
        single = ir.Constant(element, value)
        return single if self.width == 1 else ir.Constant(self.of(element), [single] * self.width)

    def index(self, *terms: Value | tuple[Value, int]) -> Value:
        """An integer index, the sum of the terms. A pair stands for a product."""
        fixed, result = 0, None
        for term in terms:
            value, factor = term if isinstance(term, tuple) else (term, 1)
            if isinstance(value, int):
                fixed += value * factor
                continue
            value = value if factor == 1 else self.builder.mul(value, INDEX(factor), flags=["nsw"])
            result = value if result is None else self.builder.add(result, value, flags=["nsw"])
        if result is None:
            return INDEX(fixed)
        return self.builder.add(result, INDEX(fixed), flags=["nsw"]) if fixed else result

    def address(self, array: Value, *index: Value, element: ir.Type | None = None) -> Value:
        """A pointer to an entry of an array of vectors, or of the given elements."""
        kind = element or self.type
        if not (isinstance(array, ir.Argument) and all(isinstance(term, int) for term in index)):
            return self.builder.gep(array, [self.index(*index)], True, source_etype=kind)
        # Writing the code is most of a short run's time, and these would be a quarter of it.
        if (key := (array.name, sum(index), element is None)) not in self._addresses:
            first = ir.IRBuilder()
            first.position_at_start(self.builder.function.entry_basic_block)
            self._addresses[key] = first.gep(array, [INDEX(key[1])], True, source_etype=kind)
            self.builder.position_at_end(self.builder.block)
        return self._addresses[key]

    def load(self, array: Value, *index: Value) -> Value:
        """The vector at an index of an array of vectors."""
        return self.builder.load(self.address(array, *index), typ=self.type, align=8)

    def store(self, value: Value, array: Value, *index: Value) -> None:
        """Write a vector at an index of an array of vectors."""
        self.builder.store(value, self.address(array, *index), align=8)

    def load_single(self, array: Value, *index: Value) -> Value:
        """The scalar at an index of an array of doubles."""
        return self.builder.load(self.address(array, *index, element=DOUBLE), typ=DOUBLE, align=8)

    def load_index(self, array: Value, *index: Value) -> Value:
        """A whole number from an array of doubles, as an index."""
        return self.builder.fptosi(self.load_single(array, *index), INDEX)

    def load_spread(self, array: Value, *index: Value) -> Value:
        """The scalar at an index of an array of doubles, in every lane."""
        return self.spread(self.load_single(array, *index))

    def spread(self, single: Value) -> Value:
        """A scalar broadcast to every lane."""
        if self.width == 1:
            return single
        zeros = self.constant(0, ir.IntType(32))
        first = self.builder.insert_element(self.constant(0), single, INDEX(0))
        return self.builder.shuffle_vector(first, first, zeros)

    def variable(self, initial: Value) -> Value:
        """A pointer to a new variable on the stack, set to `initial`."""
        with self.builder.goto_entry_block():
            self.builder.position_at_start(self.builder.block)
            place = self.builder.alloca(initial.type)
        self.builder.store(initial, place)
        return place

    @contextmanager
    def loop(self, end: Value, first: Value = 0) -> Iterator[Value]:
        """A loop over `first <= counter < end`, which yields its counter."""
        builder, before = self.builder, self.builder.block
        first, end = self.index(first), self.index(end)
        test, body, after = (builder.append_basic_block(name) for name in ("test", "body", "after"))
        builder.branch(test)
        builder.position_at_end(test)
        counter = builder.phi(INDEX)
        counter.add_incoming(first, before)
        builder.cbranch(builder.icmp_signed("<", counter, end), body, after)
        builder.position_at_end(body)
        yield counter
        counter.add_incoming(self.index(counter, 1), builder.block)
        builder.branch(test)
        builder.position_at_end(after)

    def counting(self, end: int) -> Iterator[Value]:
        """The counters of an inner loop, which is unrolled if it is short."""
        if end <= 20:
            yield from range(end)
        else:
            with self.loop(end) as counter:
                yield counter

    def any(self, mask: Value) -> Value:
        """Whether the mask is true in any lane."""
        if self.width == 1:
            return mask
        bits = ir.IntType(self.width)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(mask, bits), bits(0))

    def _call(self, name: str, kind: ir.Type, *args: Value) -> Value:
        if name not in self.module.globals:
            function = ir.Function(self.module, ir.FunctionType(kind, [kind] * len(args)), name)
            function.attributes.add("readnone")
            function.attributes.add("nounwind")
        return self.builder.call(self.module.globals[name], args)

    def _intrinsic(self, name: str, *args: Value) -> Value:
        return self._call(f"llvm.{name}.{'' if self.width == 1 else f'v{self.width}'}f64", self.type, *args)

    def by_lane(self, work: Any, value: Value) -> Value:
        """A scalar function applied to each lane in turn."""
        if self.width == 1:
            return work(value)
        result = value
        for lane in map(INDEX, range(self.width)):
            result = self.builder.insert_element(result, work(self.builder.extract_element(value, lane)), lane)
        return result

    def multiply_add(self, left: Value, right: Value, addend: Value) -> Value:
        """left * right + addend, fused where the processor can."""
        return self._intrinsic("fmuladd", left, right, addend)

    def apply(self, op: str, *args: Value) -> Value:
        """An elementwise operation of the expression graph, by its name."""
        builder = self.builder
        if op in _INSTRUCTIONS:
            return getattr(builder, _INSTRUCTIONS[op])(*args)
        if op in ("min", "max"):
            left, right = args
            takes_right = builder.fcmp_ordered("<" if op == "min" else ">", right, left)
            if not isinstance(right, ir.Constant):
                # As in NumPy, a NaN on either side comes through.
                takes_right = builder.or_(takes_right, builder.fcmp_unordered("uno", right, right))
            return builder.select(takes_right, right, left)
        if op == "tanh":
            return self.by_lane(lambda single: self._call("tanh", DOUBLE, single), args[0])
        if op in ("sin", "cos"):
            return self._sine(args[0], quarter_turns=int(op == "cos"))
        return self._exp(*args) if op == "exp" else self._intrinsic("fabs" if op == "abs" else op, *args)

    def whole_power(self, base: Value, exponent: int) -> Value:
        """An integer power, by repeated squaring."""
        if exponent < 0:
            return self.builder.fdiv(self.constant(1), self.whole_power(base, -exponent))
        if exponent < 2:
            return base if exponent else self.constant(1)
        half = self.whole_power(self.builder.fmul(base, base), exponent // 2)
        return self.builder.fmul(half, base) if exponent % 2 else half

    def _exp(self, x: Value) -> Value:
        """exp(x) = 2^n exp(r), with r = x - n log(2) and a Taylor series. LLVM's own calls the C library by lane."""
        builder, constant = self.builder, self.constant
        rounder = constant(_ROUNDER)
        shifted = self.multiply_add(x, constant(1 / math.log(2)), rounder)
        n = builder.fsub(shifted, rounder)
        # Cody-Waite range reduction: log(2) in two parts, the first so short that its product with n is exact.
        remainder = self.multiply_add(n, constant(-0.6931471803691238), x)
        remainder = self.multiply_add(n, constant(-1.9082149292705877e-10), remainder)
        series = self._polynomial(remainder, [1 / math.factorial(order) for order in range(13)])
        exponent = builder.add(builder.bitcast(shifted, self.of(INDEX)), constant(1023, INDEX))
        result = builder.fmul(series, builder.bitcast(builder.shl(exponent, constant(52, INDEX)), self.type))
        result = builder.select(builder.fcmp_ordered("<", x, constant(-708)), constant(0), result)
        return builder.select(builder.fcmp_ordered(">", x, constant(709)), constant(math.inf), result)

    def positive_log(self, x: Value) -> Value:
        """log(x) for a positive, finite x = 2^n m, as n log(2) + 2 atanh((m - 1) / (m + 1)) with m near 1."""
        builder, constant, whole = self.builder, self.constant, self.of(INDEX)
        bits = builder.add(builder.bitcast(x, whole), constant(bits_of(1.0) - bits_of(0.5**0.5), INDEX))
        exponent = builder.or_(builder.lshr(bits, constant(52, INDEX)), constant(bits_of(2.0**52), INDEX))
        n = builder.fsub(builder.bitcast(exponent, self.type), constant(2.0**52 + 1023))
        fraction = builder.and_(bits, constant(2**52 - 1, INDEX))
        m = builder.bitcast(builder.add(fraction, constant(bits_of(0.5**0.5), INDEX)), self.type)
        s = builder.fdiv(builder.fsub(m, constant(1)), builder.fadd(m, constant(1)))
        square = builder.fmul(s, s)
        # Odd and even terms apart, which halves the wait for the result.
        even, odd = (
            self._polynomial(builder.fmul(square, square), [2 / k for k in range(first, 21, 4)]) for first in (1, 3)
        )
        return self.multiply_add(self.multiply_add(odd, square, even), s, builder.fmul(n, constant(math.log(2))))

    def _sine(self, x: Value, quarter_turns: int) -> Value:
        """sin(x + `quarter_turns` pi / 2), from r = x - n pi / 2 and the Taylor series of sin(r) and cos(r)."""
        builder, constant = self.builder, self.constant
        shifted = self.multiply_add(x, constant(2 / math.pi), constant(_ROUNDER))
        n, remainder = builder.fsub(shifted, constant(_ROUNDER)), x
        for part in _HALF_PI:
            remainder = self.multiply_add(n, constant(-part), remainder)
        square = builder.fmul(remainder, remainder)
        cosine, sine = (
            self._polynomial(square, [(-1) ** k / math.factorial(2 * k + odd) for k in range(9)]) for odd in (0, 1)
        )
        quadrant = builder.add(builder.bitcast(shifted, self.of(INDEX)), constant(quarter_turns, INDEX))
        is_odd, is_lower = (
            builder.icmp_unsigned("!=", builder.and_(quadrant, constant(bit, INDEX)), constant(0, INDEX))
            for bit in (1, 2)
        )
        result = builder.select(is_odd, cosine, builder.fmul(sine, remainder))
        result = builder.select(is_lower, builder.fneg(result), result)
        # Beyond this the angle's own rounding is a large part of a turn.
        return builder.select(
            builder.fcmp_ordered("<", self.apply("abs", x), constant(1e15)), result, constant(math.nan)
        )

    def _polynomial(self, x: Value, coefficients: Sequence[float]) -> Value:
        """Horner's rule. The constant term comes first."""
        result = self.constant(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            result = self.multiply_add(result, x, self.constant(coefficient))
        return result

    def rough_root(self, x: Value, degree: int) -> Value:
        """x^(1 / degree) within 7%, for x from 1e-30 to 1e30. A float's bits are nearly its logarithm."""
        builder, short, single = self.builder, ir.IntType(32), self.of(ir.FloatType())
        bits = builder.bitcast(builder.fptrunc(x, single), self.of(short))
        one = self.constant(127 << 23, short)
        root = builder.add(builder.sdiv(builder.sub(bits, one), self.constant(degree, short)), one)
        return builder.fpext(builder.bitcast(root, single), self.type)
