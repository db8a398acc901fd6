"""The operations that stochastic runs add to the kernel: random variates, and cumulative sums over the groups."""

from epirun.expressions.tree import Node
from epirun.solvers.kernel.program import Program
from epirun.solvers.kernel.vectors import DOUBLE, INDEX, Value, Vectors, bits_of
from epirun.solvers.random_streams import GAMMA, LAST_SHIFT, MIXER
from epirun.solvers.stochastic.variates import BINOMIAL_PARAMETERS, COUNTERS_A_DRAW, NO_LOG, write_binomial


def add_sampling(program: Program) -> None:
    """Let a program use the operations of `stochastic.variates`."""
    program.operations["uniform"] = lambda key, counter: _uniform(program.vectors, key, counter, 52)
    program.operations["coarse_uniform"] = lambda key, counter: _uniform(program.vectors, key, counter, 32)
    program.operations["positive_log"] = lambda value: program.vectors.positive_log(value)
    program.operations["binomial"] = program.function(BINOMIAL_PARAMETERS, lambda: write_binomial(program))
    program.across_groups["running"] = lambda _node, target, source: _running(program, target, source)
    program.across_groups["multinomial"] = lambda *arguments: _multinomial(program, *arguments)


def _uniform(vectors: Vectors, key: Value, counter: Value, digits: int) -> Value:
    """From the first 52 or the last 32 of `random_streams.bits`. The key is a double's bits, and the counter whole."""
    builder, whole = vectors.builder, vectors.of(INDEX)

    def integer(value: int) -> Value:
        return vectors.constant(value - 2**64 if value >= 2**63 else value, INDEX)

    # Adding 2^52 leaves the counter in the lowest bits.
    count = builder.bitcast(builder.fadd(counter, vectors.constant(2.0**52)), whole)
    count = builder.sub(count, integer(bits_of(2.0**52) - 1))
    mixed = builder.add(builder.mul(count, integer(GAMMA)), builder.bitcast(key, whole))
    for shift, factor in MIXER:
        mixed = builder.mul(builder.xor(mixed, builder.lshr(mixed, integer(shift))), integer(factor))
    mixed = builder.xor(mixed, builder.lshr(mixed, integer(LAST_SHIFT)))
    kept = builder.lshr(mixed, integer(12)) if digits == 52 else builder.and_(mixed, integer(2**digits - 1))
    # Between this number and the next whole one, the bits of a double count in steps of 2^-digits.
    base = 2.0 ** (52 - digits)
    above_base = builder.bitcast(builder.or_(kept, integer(bits_of(base))), vectors.type)
    return builder.fsub(above_base, vectors.constant(base - 2.0 ** -(digits + 1)))


def _running(program: Program, target: int, source: int) -> None:
    vectors, builder, work = program.vectors, program.builder, program.arrays["work"]
    total = vectors.variable(vectors.constant(0))
    with vectors.loop(program.groups) as group:
        builder.store(builder.fadd(builder.load(total), vectors.load(work, source, group)), total)
        vectors.store(builder.load(total), work, target, group)


def _multinomial(program: Program, node: Node, target: int, leavers: int, keys: int) -> None:
    """Share out each group's leavers along its routes, by one binomial variate after another."""
    vectors, builder, work, shared = program.vectors, program.builder, program.arrays["work"], program.arrays["shared"]
    routes, nobody = node.data, vectors.constant(0)
    starts, destinations, shares = (
        program.share(own.values) for own in (routes.starts, routes.destinations, routes.shares)
    )
    left = vectors.variable(nobody)

    def any_left() -> Value:
        return vectors.any(builder.fcmp_ordered(">", builder.load(left), nobody))

    with vectors.loop(program.groups) as group:
        vectors.store(nobody, work, target, group)
    with vectors.loop(program.groups) as group:
        builder.store(vectors.load(work, leavers, group), left)
        first, end = (vectors.load_index(shared, starts + k, group) for k in (0, 1))
        with builder.if_then(any_left()), vectors.loop(end, first) as entry, builder.if_then(any_left()):
            counter = builder.sitofp(vectors.index((builder.sub(entry, first), COUNTERS_A_DRAW)), DOUBLE)
            share, key = vectors.load_spread(shared, shares, entry), vectors.load(work, keys, group)
            taken = program.operations["binomial"](
                builder.load(left), share, vectors.constant(NO_LOG), key, vectors.spread(counter)
            )
            place = vectors.index(target, vectors.load_index(shared, destinations, entry))
            vectors.store(builder.fadd(vectors.load(work, place), taken), work, place)
            builder.store(builder.fsub(builder.load(left), taken), left)
