"""Draw the README's picture: a simulated path of one on-off source, and of the buffer that it fills."""

import random
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import exactfluid as ef
from exactfluid.simulation.paths import Buffer, Jumps

SOURCE, DRAIN, END, SEED = ef.OnOff(turn_on=1, turn_off=4, rate=3), 1, 10, 3
BLUE, ORANGE = "#0072B2", "#D55E00"


def simulate():
    jumps, rates = Jumps(SOURCE._checked, random.Random(SEED)), SOURCE.input_rates()
    buffer, state, now = Buffer(), 0, 0.0
    while now < END:
        stay, following = jumps.draw(state)
        buffer.advance(state, stay, float(rates[state]), DRAIN)
        state, now = following, now + stay
    return buffer.path()


def draw(path):
    times = np.concatenate([[0], path.duration.cumsum()])
    content = [0, *path.end]
    figure = Figure(figsize=(7, 2.5), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 3])
    above.stairs(path.offered, times, fill=True, color=ORANGE, alpha=0.75)
    above.axhline(DRAIN, color="black", linestyle="--", linewidth=0.8)
    above.text(END, DRAIN, " drain", verticalalignment="center")
    above.set(ylabel="input\nrate", yticks=[0, DRAIN, max(path.offered)])
    below.fill_between(times, content, color=BLUE, alpha=0.15, linewidth=0)
    below.plot(times, content, color=BLUE)
    below.set(xlabel="time", ylabel="content $Q$", xlim=(0, END), ylim=(0, None))
    for axes in (above, below):
        axes.spines[["top", "right"]].set_visible(False)
    figure.align_ylabels()
    return figure


if __name__ == "__main__":
    draw(simulate()).savefig(Path(__file__).parents[1] / "figures" / "sample-path.png", dpi=110)
