"""Follow a quantity with a callback, stop on a condition, resume, and sample the result.

Usage: python watch_a_run.py [N]
"""

import sys

import parsiac


def watch(step: parsiac.Step) -> None:
    kinetic = step.integral(step["density"] * step["speed"] ** 2 / 2)
    if step.rank == 0 and step.step % 10 == 0:
        print(f"t = {step.time:.3f}: kinetic energy {kinetic:.4f}")
    if step["mach"].max() > 1:
        step.stop()


n = sys.argv[1] if sys.argv[1:] else 96
run = parsiac.run("explosion", n=n, callbacks=[watch], out="runs/watched", overwrite=True)
run = parsiac.resume(run.path)
radius, pressure = run.solution.line("pressure", (0, 0), (0.7, 0.7), method="linear")
print(f"the pressure is lowest at r = {radius[pressure.argmin()]:.2f}")
