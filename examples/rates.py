"""The least power with which two antennas reach a rate, and what one more nat would cost."""

import maxdet_native as md
import numpy as np

H = np.array([[1, 1j], [0.5, -0.5j]])  # its squared singular values are 2 and 1 / 2
rates, powers, prices = np.linspace(0.5, 4, 8), [], []

for rate in rates:
    model = md.Model()
    Q = model.hermitian(2)
    reached = md.logdet(np.eye(2) + H @ Q @ H.conj().T) >= rate
    model.require(reached, Q >> 0)
    answer = model.minimize(md.trace(Q))
    powers.append(answer.objective)
    prices.append(answer.dual(reached))
    print(f"{rate:.1f} nats: power {powers[-1]:.4f}, and {prices[-1]:.4f} for each further nat")
