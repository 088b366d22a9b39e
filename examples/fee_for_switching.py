"""How does a fee for changing the treaty widen the band in which an insurer keeps it?

The insurer keeps half of each claim, or all of it. The picture goes to fee_for_switching.png.
"""

import matplotlib.pyplot as plt
import numpy as np

import mdpdraw as md

FEES, HALF, ALL = [0, 0.002, 0.005, 0.01, 0.02], 0.5, 1.0

problem = md.DrawdownProblem(
    controls=md.Menu(md.ProportionalReinsurance(eta=3, theta=4, sigma=2), [HALF, ALL]),
    inspection=md.Poisson(5),
    threshold=5,
    discount_rate=0.3,
    cost_weight=0.02,
)
z, (_, ax) = np.linspace(0, 6, 601), plt.subplots(figsize=(7, 4), layout="constrained")
for fee in FEES:
    rules = md.solve(md.Switching(problem, fee))
    kept, bought = (z[rules[held].policy(z) == HALF] for held in (HALF, ALL))
    print(
        f"fee {fee}: buys from {bought[0]:.1f} to {bought[-1]:.1f}, keeps from {kept[0]:.1f} to "
        f"{kept[-1]:.1f}"
    )
    ax.plot(kept[[0, -1]], [fee, fee], color="C0", alpha=0.35, lw=11, solid_capstyle="butt")
    ax.plot(bought[[0, -1]], [fee, fee], color="C0", lw=4, solid_capstyle="butt")
ax.legend(
    ["cover is kept", "cover is bought"], ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1)
)
ax.axvline(problem.threshold, color="0.4", linestyle=":")
ax.set(xlabel="drawdown", ylabel="fee, in breaches", xlim=(0, 6))
plt.savefig("fee_for_switching.png", dpi=110)
