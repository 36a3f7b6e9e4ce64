"""A Mach 1.5 shock hits a light bubble. Usage: python shock_bubble.py [N]"""

import sys

import numpy as np

import parsiac


def gas(x: np.ndarray, y: np.ndarray) -> tuple:
    shocked, ahead = x < 0.2, np.where(np.hypot(x - 0.5, y) < 0.2, 0.138, 1)
    return np.where(shocked, 1.862, ahead), 0.822 * shocked, 0, np.where(shocked, 2.458, 1)


problem = parsiac.Problem(x=(0, 1.4), y=(-0.5, 0.5), t_end=0.5, initial=gas, left=gas)
n = sys.argv[1] if sys.argv[1:] else 160
run = parsiac.run(problem, n=n, out="runs/bubble", overwrite=True)
parsiac.plot(run, kind="schlieren")
