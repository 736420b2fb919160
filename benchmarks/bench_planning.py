"""The search for an adaptive policy on the fatigue benchmark, and the ranking on the Isar bridge."""

from measure import Row, best_of, duration, whole_process

import spanwise


def rows():
    asset = spanwise.load("fatigue")
    fixed = asset.plan([], "periodic", interval=10).policies.expected_cost[0]
    seconds, table = best_of(lambda: asset.plan([]).policies.set_index("policy"), repeats=1)
    for name in ("adaptive", "threshold"):
        cost, error = table.loc[name, ["expected_cost", "std_error"]]
        yield Row(
            f"Fatigue: cost of the best {name} policy",
            f"{cost:.2f} ± {error:.2f}",
            f"all five every 10 years: {fixed:.2f}",
            f"{1 - cost / fixed:.1%} less",
            "10 % less" if name == "adaptive" else "less",
            cost <= (0.9 if name == "adaptive" else 1) * fixed,
        )
    yield Row("Fatigue: search of all seven policies", duration(seconds), "", "", "120 s", seconds < 120)
    seconds, peak = whole_process("plan", "isar", "--now", 2026)
    yield Row(
        "Isar: whole plan, nothing cached", duration(seconds), "", f"{peak:.0f} MB", "60 s", seconds < 60
    )
