"""Random numbers for compiled searches, from Doty-Humphrey's SFC64 generator, which NumPy also has.

Each independent run owns five streams. Four advance together and fill the lanes of a SIMD vector, and the
fifth gives single numbers.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from eldlab.search.simd import DOUBLES, LANES, WORDS, Lanes, lanes_type, sqrt, tag_memory_access, where
from eldlab.search.vector_math import log, sin_pi
from eldlab.support.compiling import inline

Rng = NDArray[np.uint64]

_WORD = ir.IntType(64)
_BITS_OF_ONE = 0x3FF << 52  # the bits of 1.0


def new_rng(seed: int) -> Rng:
    """Return the state of a new random generator with this seed.

    Rows 0 to 3 each hold one word of the state of every lane. Row 4 is the state of the single stream.
    """
    streams = np.random.SeedSequence(seed).spawn(LANES + 1)
    states = np.array([np.random.SFC64(stream).state["state"]["state"] for stream in streams])
    return np.ascontiguousarray(np.vstack([states[:LANES].T, states[LANES]]))


def _emit_sfc64_step(context: Any, builder: Any, rng: Any, value: Any, word: Any, start: int) -> Any:
    """Generate the code for one step of the SFC64 generator, and return that step's output.

    The state is the four words of type `word` that begin at index `start`.
    """
    state = builder.bitcast(context.make_array(rng)(context, builder, value).data, word.as_pointer())
    places = [builder.gep(state, [_WORD(start + offset)], source_etype=word) for offset in range(4)]
    kind = f"rng {start}"
    a, b, c, counter = (tag_memory_access(builder, builder.load(p, align=8, typ=word), kind) for p in places)
    output = builder.add(builder.add(a, b), counter)
    after = (
        builder.xor(b, builder.lshr(b, word(11))),
        builder.add(c, builder.shl(c, word(3))),
        builder.add(builder.or_(builder.shl(c, word(24)), builder.lshr(c, word(40))), output),
        builder.add(counter, word(1)),
    )
    for place, new in zip(places, after, strict=True):
        tag_memory_access(builder, builder.store(new, place, align=8), kind)
    return output


@intrinsic  # type: ignore[untyped-decorator]
def uniforms(typing: Any, rng: Any) -> Any:
    """Draw four uniform numbers in [0, 1) as a SIMD vector, each from the top 52 bits of its stream."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        fraction = builder.lshr(_emit_sfc64_step(context, builder, rng, values[0], WORDS, 0), WORDS(12))
        return builder.fsub(
            builder.bitcast(builder.or_(fraction, WORDS(_BITS_OF_ONE)), DOUBLES), DOUBLES(1.0)
        )

    return lanes_type(rng), emit


@intrinsic  # type: ignore[untyped-decorator]
def _random_bits(typing: Any, rng: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _emit_sfc64_step(context, builder, rng, values[0], _WORD, 4 * LANES)

    return types.uint64(rng), emit


@inline
def uniform(rng: Rng) -> float:
    """Draw one uniform number in [0, 1)."""
    return float(np.int64(_random_bits(rng) >> np.uint64(11))) * 2.0**-53


@inline
def integer_below(rng: Rng, count: int) -> int:
    """Draw an integer from 0 to count - 1, for a count below 2^23. The bias is under count / 2^40."""
    return int((np.int64(_random_bits(rng) >> np.uint64(24)) * count) >> 40)


@inline
def integer_other_than(rng: Rng, count: int, excluded: int) -> int:
    """Draw an integer from 0 to count - 1 that is different from `excluded`."""
    drawn = integer_below(rng, count - 1)
    return drawn + (drawn >= excluded)


@inline
def normal(rng: Rng) -> float:
    """Draw one standard normal number by the Box-Muller method."""
    return math.sqrt(-2 * math.log(1 - uniform(rng))) * math.cos(2 * math.pi * uniform(rng))


@inline
def normal_pairs(rng: Rng) -> tuple[Lanes, Lanes]:
    """Draw two independent SIMD vectors of standard normal numbers by the Box-Muller method."""
    radius = sqrt(-2.0 * log(1.0 - uniforms(rng)))
    angle = 2.0 * uniforms(rng) - 1.0  # in half turns
    sine = sin_pi(min(abs(angle), 1.0 - abs(angle)))
    return radius * sin_pi(0.5 - abs(angle)), radius * where(angle < 0.0, -sine, sine)


@inline
def cauchys(rng: Rng) -> Lanes:
    """Draw a SIMD vector of standard Cauchy numbers, each the tangent of a uniform angle."""
    angle = uniforms(rng) - 0.5  # in half turns
    return sin_pi(angle) / max(sin_pi(0.5 - abs(angle)), 1e-16)
