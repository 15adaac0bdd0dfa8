"""Every threshold that can change an answer of `fit`, with its reason.

They are in the order of the steps in docs/methods.md. For each one, tests/test_policy.py has a
record whose answer goes wrong without it. Constants of the numerics, which change an answer only
in its last digits, stay beside their code.
"""

# ---- Checks of the record ----

# A spike is so many local standard deviations of the differences that show it. In a path all three
# of its second differences must stand out, which Gaussian data do once in 10⁹ points. A record of
# increments has only the one value to go by.
SPIKE_IN_PATH, SPIKE_IN_INCREMENTS = 3.6, 5.6
# The local deviation is from so many points on either side: enough to know it to 15%, and few
# enough to follow calm and wild spells.
NEIGHBOURS = 30
# With fewer points, the usual size of a step is too uncertain to call any point a fault.
FEWEST_POINTS_CHECKED = 20
# A run of one value is a fault if the record's other repeats make it rarer than this. Rounded data
# repeat in clusters, which the calculation ignores, so the level is strict.
REPEATS_LEVEL = 6e-6
# Below this many points the likelihood is far from quadratic, and intervals cover less.
SHORT_RECORD = 100
