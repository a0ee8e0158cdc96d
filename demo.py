"""Print the two curves of Figure 1 in Sericola and Tuffin, *A Fluid Queue Driven by a Markovian Queue*."""

import exactfluid as ef

points = [0, 10, 20, 40, 60, 80, 100, 150, 200]
curves = [ef.load(name).sf(points, digits=20) for name in ("figure-1-mm1", "figure-1-mm10")]

print("P(Q > x) at load 0.96, every digit proved\n")
print(f"{'x':>3}  {'M/M/1':<26} M/M/10")
for x, one, ten in zip(points, *curves, strict=True):
    print(f"{x:>3}  {one:<26} {ten}")
