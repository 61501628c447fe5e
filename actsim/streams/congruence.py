"""The map x -> a x + c (mod m), in exact integers."""

from dataclasses import dataclass

from actsim.streams.primes import prime_factors, totient


@dataclass(frozen=True)
class Congruence:
    a: int  # multiplier
    c: int  # increment
    m: int  # modulus

    def __call__(self, state: int) -> int:
        return (self.a * state + self.c) % self.m

    def then(self, other: "Congruence") -> "Congruence":
        """This map followed by another with the same modulus."""
        return Congruence(other.a * self.a % self.m, other(self.c), self.m)

    def repeated(self, times: int) -> "Congruence":
        """The map applied n times: x -> a^n x + c (a^n - 1) / (a - 1), found in O(log n) steps."""
        if times == 0:
            return Congruence(1, 0, self.m)
        if self.a == 0:
            return Congruence(0, self.c % self.m, self.m)
        if self.a == 1:
            return Congruence(1, self.c * times % self.m, self.m)
        power = pow(self.a, times, (self.a - 1) * self.m)  # This modulus keeps the division exact.
        geometric_sum = (power - 1) // (self.a - 1)
        return Congruence(power % self.m, self.c * geometric_sum % self.m, self.m)

    def doublings(self) -> list["Congruence"]:
        """The map applied 1, 2, 4, ... 2^63 times."""
        maps = [self]
        while len(maps) < 64:
            maps.append(maps[-1].then(maps[-1]))
        return maps

    def period(self, state: int) -> int:
        """The length of the cycle through `state`, when a and m have no common factor.

        The map belongs to a group of order m phi(m), so the length divides that. Every factor that
        is not needed is divided out.
        """
        phi = totient(self.m)
        length = self.m * phi
        for prime in prime_factors(self.m) | prime_factors(phi):
            while length % prime == 0 and self.repeated(length // prime)(state) == state:
                length //= prime
        return length
