"""The thresholds by which `fit` chooses a model, a mean and its intervals, each with its reason.

They are in the order of the steps in docs/methods.md. For each one, tests/estimation/test_policy.py
has a record whose answer goes wrong without it. Three kinds stay beside their code: those of the
numerics, such as the sizes at which the likelihood changes; those that make up one statistic, such
as its number of bands; and those that only word a warning.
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
# A record whose values spread by less than so many of its steps may be noise, and its spikes are
# then judged against its own tail. fGn at H = 0.95 has 1.5, and 1,000 steps of fBM at H = 0.3 have
# about 4.
NOISE_SPREAD = 2.0
# The chance that the ordinary tail of such noise is taken for spikes.
TAIL_LEVEL = 0.001
# A run of one value is a fault if the record's other repeats make it rarer than this. Rounded data
# repeat in clusters, which the calculation ignores, so the level is strict.
REPEATS_LEVEL = 6e-6
# The logarithm is advised if it cuts the variance of the steps, on a common scale, by this factor.
# Clustered volatility that happens to meet high values seldom does as much.
LOG_GAIN = 1.25
# Below this many points the likelihood is far from quadratic, and intervals cover less.
SHORT_RECORD = 100
# With fewer increments on an axis, the likelihood may have no maximum.
FEWEST_INCREMENTS = 10

# ---- The candidates ----

# An exposure is tried only if the shortest step is at least this share of the usual one. It cannot
# exceed the shortest step, and a briefer one would leave no trace.
VISIBLE_EXPOSURE = 0.3

# A record that is held in place within so many steps is read as noise. Over so few points, no
# roughness of a path could be measured.
PATH_FROM_STEPS = 3

# ---- Tracks in a pool ----

# The level of the tests that give tracks their own drifts, means or σ², or a stationary record a
# trend. They are strict since each assumes that H is known, and so rejects too often.
DIFFER_LEVEL = 1e-3
# Tracks get their own drifts only if χ² is also this many times its degrees of freedom, which is
# Akaike's rule. Among hundreds of tracks, a small error in H is enough to pass the test alone.
DRIFTS_DIFFER_BY = 2.0
# The spread of σ² is a parameter, which fewer tracks could not determine.
FEWEST_FOR_A_SPREAD = 5
# The chance that sound tracks are said to move together, or their axes to differ in H. It is that
# of the test of fit.
SHARED_LEVEL = 0.01

# ---- Choosing a model ----

# In parameters, added to BIC's count. A full exposure has no free parameter, but beside a fast
# scale it gives H near 0 the look of a slow one.
FULL_EXPOSURE_COUNTS = 0.5
# When the process is ours to choose, H has the prior Beta(3, 3). At an H near 0 or 1 one process
# imitates another, as a path at H = 0.05 does noise at 0.8. The prior only weighs the candidates:
# in `fit` it moves no estimate within one. `estimate_drift` maximises with it, since there H near 1
# and a steep drift imitate a fast scale.
HURST_PRIOR = 3.0
# Residuals count as heavy-tailed, or the scores of tracks as unequal, beyond these. Below them the
# sandwich estimate would only add noise to intervals that are already right.
HEAVY_TAIL_ERRORS, UNEQUAL_SCORES_LEVEL = 3.0, 0.01

# ---- The mean ----

# A given period has at most so many harmonics, and one for each 20 points: each costs two
# coefficients, and six follow any smooth season.
MOST_HARMONICS, POINTS_PER_HARMONIC = 6, 20
# From this length a track can determine its own phases. Shorter ones share those of their column.
OWN_PHASES_FROM = 200
# The chance that a record without a periodic term is given one.
PERIOD_LEVEL = 0.003
# A slower wave cannot be told from the wandering of a path.
FEWEST_CYCLES = 5

# The chance that a sound record is given a curved trend. It is small, since a false curve takes the
# lowest frequency from a persistent path, and the true ones that matter are far beyond it.
CURVE_LEVEL = 5e-4
# The quick look that comes before that test. It trades time against missing a faint curve.
CURVE_SCREEN_LEVEL = 0.1

# ---- A change or a jump ----

# The chance that a sound record is said to have either, as for the test of fit.
BREAK_LEVEL = 0.01
# The quick look at noise that comes before fitting it with a jump. It trades time against a miss.
JUMP_SCREEN_LEVEL = 0.5
# Each side of a change has at least this share of the record, and so many points. Nearer an end, a
# few wild steps would do, and the side could not be fitted.
CHANGE_MARGIN, FEWEST_ON_A_SIDE = 0.05, 20
# If short batches show volatility to cluster at this level, a change of σ² is judged against the
# scatter of so many long batches. More would be shorter than a wild spell, and fewer have no power.
CLUSTERING_LEVEL, LONG_BATCHES = 0.01, 7

# With heavy tails, a change must also beat so many shufflings of the residuals, which is as many as
# BREAK_LEVEL needs. A few rare events can all fall on one side, which no normal law allows for.
SHUFFLES = 200

# ---- The test of fit ----

# A model is rejected below this p: a warning on one sound record in a hundred is tolerable.
REJECT_BELOW = 0.01
# Blocks are tried only if periods under so many steps fail that test by themselves. Averaging
# cannot mend longer ones: it would only discard points until the test had no power.
FINE_SCALE = 16
# After a rejection, blocks grow until one passes this clearly. A filter's trace fades slowly, and a
# block that only just passes is still biased.
ACCEPT_ABOVE = 0.1
# With fewer block means than this, any model would pass.
FEWEST_AFTER_AVERAGING = 100
# The test is not made if the residuals' power is held by fewer points than this, as by one spike.
# Their periodogram is then flat whatever the model.
FEWEST_EFFECTIVE_RESIDUALS = 12

# ---- Intervals ----

# In deviance, what a rival pays for each parameter. At 3, faint noise is missed too often. At
# AIC's 2, intervals on clean kinetic paths are over 1.5 times as wide as the named model's.
RIVAL_PENALTY = 2.5
# What noise pays instead, when the process is ours to choose. An exposure smooths the finest scale
# and noise roughens it, so together they pass for plain fBM of a higher H, in a microscope's
# records.
NOISE_PENALTY = 1.0
# What a rival's further parameter pays in the intervals of σ² and the noise. A brief ε or an
# exposure that the data cannot show still moves those by several errors, and a true rival that paid
# 2.5 would cover only 75% of the time.
SCALE_PENALTY = 0.0
# In deviance, the margin by which a power law of another shape must beat the winner to give the
# estimate of the exponent. With none, the error on plain fBM would double.
SHAPE_WINS_BY = 2.0
# Times z², how far a shape may lie behind the best and still count for the exponent. A wrong shape
# leads the true one by z² on up to 2.5% of records, which each rival would take from the coverage.
SHAPE_ALLOWED_WITHIN = 1.5
# A path is smooth at every scale seen if its ε has no upper bound, and is at least this share of
# the record. Where there truly is no ε, its estimate is seldom shorter.
SMOOTH_FROM_SHARE = 0.05
# A time scale whose interval reaches below this share of a step is reported only as a bound.
FAR_BELOW_STEP = 0.01
# An upper end of σ² further above the estimate than this is set by the limits of the search, and
# not by the data. It is reported as open.
WIDEST_RATIO = 1e4

# ---- A drift that depends on the value ----

# The trapezoid rule bridges a gap of up to so many steps. Across a longer one the path may have
# gone anywhere, so the record is cut there.
LONGEST_BRIDGED = 4
# Under a linear drift, ε and the time of return can be exchanged with no change in the likelihood.
# So ε is kept this many times shorter than that time. Any factor from 2 to 10 would do.
SCALES_APART = 3
# The largest trusted value of the step times the root mean square of b′. There the trapezoid rule
# misses a spring's rate by 2%. Near 1, a steep false drift and an H near 1 imitate short memory.
STEEPEST_DRIFT = 0.5
# A record must last so many times of return for each coefficient of b. For a free Brownian path,
# the fitted b gives about 3 by chance, and 10 on one path in a hundred.
FEWEST_RETURNS = 10


def is_tested_for_a_break(count: int) -> bool:
    """Whether so many steps hold two sides, and as much again to place the break in."""
    return count >= 3 * FEWEST_ON_A_SIDE
