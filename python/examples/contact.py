"""Presses a rigid ball into a membrane, and plots the shape and the pressure.

    python contact.py [PICTURE]
"""
import sys

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

import carom

m = 255
h = 2 / (m + 1)
y, x = np.mgrid[1:m + 1, 1:m + 1] * h - 1
second = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(m, m))
H = sp.kronsum(second, second)
cap = 0.6**2 - x**2 - y**2
ball = np.where(cap > 0, 0.3 - np.sqrt(abs(cap)), np.inf)

res = carom.solve(H, np.zeros((m, m)), ub=ball, shape=(m, m))
assert res.success, res.message
pressure = -res.jac / h**2

print(f"{res.at_upper} nodes touch, with a force of {-res.jac.sum():.4f}")
figure, (side, top) = plt.subplots(
    1, 2, figsize=(9, 3.2), constrained_layout=True)
side.plot(x[m // 2], ball[m // 2], "--", label="ball")
side.plot(x[m // 2], res.x[m // 2], label="membrane")
side.set(title="Section at y = 0", xlabel="x", ylim=(-0.35, 0.1))
side.legend()
top.set(title="Contact pressure", xlabel="x", ylabel="y")
figure.colorbar(top.imshow(pressure, extent=(-1, 1, -1, 1), origin="lower"))
if sys.argv[1:]:
    figure.savefig(sys.argv[1], dpi=80)
else:
    plt.show()
