"""Prime factors of numbers up to 2^64, for the period of a generator."""

from itertools import count
from math import gcd

# No composite number below 3e23 passes Miller and Rabin's test to all of these bases (Sorenson and
# Webster, 2017).
SMALL_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def _is_prime(number: int) -> bool:
    """Miller and Rabin's test, for a number n with no small prime factor.

    With n - 1 = d 2^s and d odd, a prime has a^d = 1, or a^(d 2^j) = -1 for some j < s (mod n).
    """
    odd_part = number - 1
    halvings = 0
    while odd_part % 2 == 0:
        odd_part //= 2
        halvings += 1
    for base in SMALL_PRIMES:
        powers = [pow(base, odd_part << step, number) for step in range(halvings)]
        if powers[0] != 1 and number - 1 not in powers:
            return False
    return True


def _divisor(composite: int) -> int:
    """A proper divisor, by Pollard's rho (1975).

    The map x -> x^2 + c falls into a cycle modulo a factor long before it does modulo the whole.
    """
    for increment in count(1):
        slow = fast = 2
        found = 1
        while found == 1:
            slow = (slow * slow + increment) % composite
            for _ in range(2):
                fast = (fast * fast + increment) % composite
            found = gcd(slow - fast, composite)
        if found < composite:
            break
    return found


def prime_factors(number: int) -> set[int]:
    """The distinct primes that divide a number."""
    factors = {prime for prime in SMALL_PRIMES if number % prime == 0}
    for prime in factors:
        while number % prime == 0:
            number //= prime
    if number == 1:
        return factors
    if _is_prime(number):
        return factors | {number}
    divisor = _divisor(number)
    return factors | prime_factors(divisor) | prime_factors(number // divisor)


def totient(number: int) -> int:
    """Euler's phi(n) = n times the product of (1 - 1 / p) over its prime factors."""
    phi = number
    for prime in prime_factors(number):
        phi -= phi // prime
    return phi
