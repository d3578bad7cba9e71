"""Search for the lattice of the orthant kernel, and print its generating vector.

The search goes component by component over embedded rules of 2^m points (Cools, Kuo & Nuyens
2006). Each component minimises the worst ratio, over m, of the squared error to the least
possible at that m. The odd numbers modulo 2^m are ±5^j, so one FFT scores every candidate.
"""

import numpy as np

COMPONENTS = 64
LEVELS = range(7, 23)


def powers_of_five(count: int, modulus: int) -> np.ndarray:
    powers = np.ones(1, dtype=np.int64)
    while len(powers) < count:
        powers = np.r_[powers, powers * pow(5, len(powers), modulus) % modulus]
    return powers


def bernoulli(x: np.ndarray) -> np.ndarray:
    return 2 * np.pi**2 * (x * x - x + 1 / 6)


def search() -> list[int]:
    top = LEVELS[-1]
    units = powers_of_five(2 ** (top - 2), 2**top)
    # Level m holds the points that the rule of 2^m points adds to the one before it.
    kernels = {m: bernoulli(units[: 2 ** (m - 2)] % 2**m / 2**m) for m in range(2, top + 1)}
    spectra = {m: np.fft.rfft(kernel) for m, kernel in kernels.items()}
    products = {m: np.ones_like(kernel) for m, kernel in kernels.items()}
    first_two = np.ones(2)
    vector = []
    for component in range(COMPONENTS):
        weight = 0.3 / (1 + component)
        first_two *= 1 + weight * bernoulli(np.array([0, 0.5]))
        sums, worst = np.array([first_two.sum()]), np.zeros(1)
        for m, product in products.items():
            cross = np.fft.irfft(spectra[m] * np.fft.rfft(product).conj(), len(product))
            sums = np.tile(sums, len(product) // len(sums)) + 2 * (product.sum() + weight * cross)
            worst = np.tile(worst, len(product) // len(worst))
            if m in LEVELS:
                error = np.maximum(sums / 2**m - 1, 1e-15)
                worst = np.maximum(worst, error / error.min())
        best = int(worst.argmin()) if component else 0
        vector.append(int(units[best]))
        for m, kernel in kernels.items():
            products[m] *= 1 + weight * np.roll(kernel, -best)
    return vector


if __name__ == "__main__":
    print(search())
