"""The map x -> a x + c (mod m), in exact integers."""

from dataclasses import dataclass

from actsim.streams.primes import prime_factors, totient


@dataclass(frozen=True)
class Congruence:
    a: int
    c: int
    m: int

    def __call__(self, state: int) -> int:
        return (self.a * state + self.c) % self.m

    def then(self, other: "Congruence") -> "Congruence":
        return Congruence(other.a * self.a % self.m, other(self.c), self.m)

    def repeated(self, times: int) -> "Congruence":
        """The map applied `times` times, in O(log times): x -> a^n x + c (a^n - 1) / (a - 1)."""
        if self.a <= 1:
            return Congruence(
                self.a ** min(times, 1),
                self.c * (times if self.a else min(times, 1)) % self.m,
                self.m,
            )
        power = pow(self.a, times, (self.a - 1) * self.m)  # This modulus keeps the division exact.
        return Congruence(power % self.m, self.c * ((power - 1) // (self.a - 1)) % self.m, self.m)

    def doublings(self) -> list["Congruence"]:
        """The map applied 1, 2, 4, ... 2^63 times."""
        maps = [self]
        while len(maps) < 64:
            maps.append(maps[-1].then(maps[-1]))
        return maps

    def period(self, state: int) -> int:
        """The length of the cycle through `state`, for a prime to m.

        The map belongs to a group of order m phi(m): divide out of that every factor that is not needed.
        """
        phi = totient(self.m)
        length = self.m * phi
        for prime in prime_factors(self.m) | prime_factors(phi):
            while length % prime == 0 and self.repeated(length // prime)(state) == state:
                length //= prime
        return length
