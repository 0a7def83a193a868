import maxdet_native as md
import numpy as np

points = np.random.default_rng(0).standard_normal((200, 2)) @ [[2, 1], [0, 1]]
ellipse = md.enclosing_ellipsoid(points)
print(ellipse.center, ellipse.semi_axes, ellipse.result.status)
