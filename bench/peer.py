"""GetDist's estimates, with its defaults, for bench/peers.R."""
import sys

import numpy as np
from getdist import MCSamples

numbers = np.fromfile(sys.argv[1])
d, count, n, _ = (int(size) for size in numbers[:4])
bounds, points, samples = np.split(numbers[4:], [2 * d, (2 + count) * d])
points = points.reshape(d, count)
names = ["a", "b"][:d]
ranges = {
    name: [end if np.isfinite(end) else None for end in ends]
    for name, ends in zip(names, bounds.reshape(d, 2))
}

with open(sys.argv[2], "wb") as found:
    for rows in samples.reshape(-1, d, n):
        chain = MCSamples(samples=rows.T, names=names, ranges=ranges, sampler="uncorrelated")
        density = chain.get1DDensity("a") if d == 1 else chain.get2DDensity("a", "b")
        density.normalize()
        axes = [density.x] if d == 1 else [density.x, density.y]
        inside = np.all([(u >= axis[0]) & (u <= axis[-1]) for u, axis in zip(points, axes)], axis=0)
        (density.Prob(*points) * inside).tofile(found)
