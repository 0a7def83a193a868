"""What a limit on each channel costs, and what feedback gains, in correlated noise."""

import maxdet_native as md
import numpy as np

R = 0.8 ** abs(np.subtract.outer(range(8), range(8)))
capacities = {
    "total power": md.channel_capacity(R, power=0.5),
    "power of each": md.channel_capacity(R, channel_power=0.5),
    "weak correlations": md.channel_capacity(R, power=0.5, max_correlation=0.1),
    "feedback": md.feedback_capacity(R, power=0.5),
}
for name, answer in capacities.items():
    print(f"{name:18} {answer.capacity:.4f} nats")
