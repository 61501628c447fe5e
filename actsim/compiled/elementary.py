"""log, exp and the normal quantile from IEEE operations alone.

The C library's versions differ in the last bit between systems, and do not vectorise. These have
no branches, and give the same bits everywhere. fma(a, b, c) is a * b + c with one rounding.
"""

import math

from actsim.compiled.jit import bits_of, float_of, fma, inline

# log 2 in two parts, the first so short that its product with an exponent is exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_ONE_OVER_LN2 = 1.4426950408889634
_FRACTION_BITS = 52  # of a float; its exponent lies above them
_EXPONENT_BIAS = 1023
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD

# Taylor coefficients, highest power first.
_ATANH = tuple(2 / n for n in range(21, 1, -2))
_EXPM1 = tuple(1 / math.factorial(n) for n in range(13, 1, -1))
_SINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(21, 0, -2))

# The normal quantile as ratios of polynomials: Wichura (1988), algorithm AS 241.
# fmt: off
_CENTRE_NUMERATOR = (
    2.5090809287301226727e3, 3.3430575583588128105e4, 6.7265770927008700853e4,
    4.5921953931549871457e4, 1.3731693765509461125e4, 1.9715909503065514427e3,
    1.3314166789178437745e2, 3.3871328727963666080,
)
_CENTRE_DENOMINATOR = (
    5.2264952788528545610e3, 2.8729085735721942674e4, 3.9307895800092710610e4,
    2.1213794301586595867e4, 5.3941960214247511077e3, 6.8718700749205790830e2,
    4.2313330701600911252e1, 1.0,
)
_TAIL_NUMERATOR = (
    7.74545014278341407640e-4, 2.27238449892691845833e-2, 2.41780725177450611770e-1,
    1.27045825245236838258, 3.64784832476320460504, 5.76949722146069140550,
    4.63033784615654529590, 1.42343711074968357734,
)
_TAIL_DENOMINATOR = (
    1.05075007164441684324e-9, 5.47593808499534494600e-4, 1.51986665636164571966e-2,
    1.48103976427480074590e-1, 6.89767334985100004550e-1, 1.67638483018380384940,
    2.05319162663775882187, 1.0,
)
_FAR_TAIL_NUMERATOR = (
    2.01033439929228813265e-7, 2.71155556874348757815e-5, 1.24266094738807843860e-3,
    2.65321895265761230930e-2, 2.96560571828504891230e-1, 1.78482653991729133580,
    5.46378491116411436990, 6.65790464350110377720,
)
_FAR_TAIL_DENOMINATOR = (
    2.04426310338993978564e-15, 1.42151175831644588870e-7, 1.84631831751005468180e-5,
    7.86869131145613259100e-4, 1.48753612908506148525e-2, 1.36929880922735805310e-1,
    5.99832206555887937690e-1, 1.0,
)
# fmt: on
CENTRE_WIDTH = 0.425
NEAR_TAIL = 1.4e-11  # just above exp(-25), where the far tail starts


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule, with the highest power first."""
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = fma(value, x, coefficient)
    return value


@inline
def log(x: float) -> float:
    """log x, for a positive normal x = 2^k (1 + f), with 1 + f from sqrt(1/2) to sqrt(2).

    log x = k log 2 + 2 atanh(s), where s = f / (2 + f).
    """
    exponent = (bits_of(x) - _SQRT_HALF_BITS) >> _FRACTION_BITS
    f = float_of(bits_of(x) - (exponent << _FRACTION_BITS)) - 1.0
    s = f / (f + 2.0)
    k = float_of(bits_of(_ROUNDER) + exponent) - _ROUNDER  # float(exponent), which vectorises
    # The first term of the series, 2 s, is taken as f - s f, which keeps more digits.
    log_fraction = fma(s, fma(s * s, _polynomial(_ATANH, s * s), -f), f)
    return fma(k, _LN2_HIGH, fma(k, _LN2_LOW, log_fraction))


@inline
def log1p(x: float) -> float:
    """log(1 + x), corrected to first order for what the sum 1 + x rounds away."""
    whole = 1.0 + x
    return log(whole) + (x - (whole - 1.0)) / whole


@inline
def _reduced(x: float) -> tuple[float, float]:
    """q and 2^k such that exp(x) = 2^k (1 + q): with x = k log 2 + r, q is exp(r) - 1."""
    x = min(max(x, -708.0), 709.0)
    rounded = fma(x, _ONE_OVER_LN2, _ROUNDER)
    k = rounded - _ROUNDER
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    q = fma(r * r, _polynomial(_EXPM1, r), r)
    power = float_of((bits_of(rounded) + _EXPONENT_BIAS) << _FRACTION_BITS)
    return q, power


@inline
def exp(x: float) -> float:
    """e^x, which saturates at 3e-308 and 8e307."""
    q, power = _reduced(x)
    return fma(q, power, power)


@inline
def expm1(x: float) -> float:
    q, power = _reduced(x)
    return fma(q, power, power - 1.0)


@inline
def cos_of_turn(u: float) -> float:
    """cos(2 pi u) for u in [0, 1], as the sine of an angle between -pi / 2 and pi / 2."""
    angle = (abs(u - 0.5) - 0.25) * math.tau
    return angle * _polynomial(_SINE, angle * angle)


@inline
def normal_centre(u: float) -> float:
    """The normal quantile within CENTRE_WIDTH of one half."""
    q = u - 0.5
    r = fma(-q, q, 0.180625)  # CENTRE_WIDTH^2 - q^2
    return q * _polynomial(_CENTRE_NUMERATOR, r) / _polynomial(_CENTRE_DENOMINATOR, r)


@inline
def _depth_in_tail(u: float) -> float:
    """sqrt(-log p), for the chance p of the nearer tail. A uniform of 0 counts as 2^-54."""
    return math.sqrt(-log(max(min(u, 1.0 - u), 2.0**-54)))


@inline
def normal_near_tail(u: float) -> float:
    """The normal quantile beyond CENTRE_WIDTH from one half, and NEAR_TAIL or more from 0 and 1."""
    r = _depth_in_tail(u) - 1.6
    size = _polynomial(_TAIL_NUMERATOR, r) / _polynomial(_TAIL_DENOMINATOR, r)
    return math.copysign(size, u - 0.5)


@inline
def normal_tail(u: float) -> float:
    """The normal quantile beyond CENTRE_WIDTH from one half."""
    r = _depth_in_tail(u) - 5.0
    if r <= 0:
        return normal_near_tail(u)
    size = _polynomial(_FAR_TAIL_NUMERATOR, r) / _polynomial(_FAR_TAIL_DENOMINATOR, r)
    return math.copysign(size, u - 0.5)


@inline
def normal_quantile(u: float) -> float:
    """The normal quantile of one uniform. It branches, so a loop of these does not vectorise."""
    return normal_centre(u) if abs(u - 0.5) <= CENTRE_WIDTH else normal_tail(u)
