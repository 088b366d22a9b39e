"""What do inspections that come in bunches cost, beside Poisson ones of the same mean rate?

A busy spell has Poisson gaps that are ten times shorter than those of a calm one. The insurer knows
which spell it is in. The picture goes to bunched_inspections.png.
"""

import attrs
import matplotlib.pyplot as plt

import mdpdraw as md

RATE, RATIO, STAY = 5, 10, 0.8

cover = md.ProportionalReinsurance(eta=3, theta=4, sigma=2)
poisson = md.DrawdownProblem(
    controls=cover, inspection=md.Poisson(RATE), threshold=5, discount_rate=0.3
)
calm = RATE * (1 + 1 / RATIO) / 2  # half of all gaps are calm, so that their mean is 1 / RATE
spells = {
    name: attrs.evolve(poisson, inspection=md.Poisson(rate))
    for name, rate in (("calm", calm), ("busy", RATIO * calm))
}
rules = {"Poisson": md.solve(poisson)} | md.solve(
    md.Regimes(spells, [[STAY, 1 - STAY], [1 - STAY, STAY]])
)

for name, rule in rules.items():
    ratio = rule.value(0) / rules["Poisson"].value(0)
    print(f"{name}: {ratio:.2f} times Poisson's breaches, retention {rule.policy(4):.2f} at z = 4")
md.plot(rules)
plt.savefig("bunched_inspections.png", dpi=110)
