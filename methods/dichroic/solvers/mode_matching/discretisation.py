"""Every constant of mode matching, with its reason.

A value that no argument fixes was set by trial, on the shipped plates and on random plates with seeds below 200.
Changing one must leave the error bars honest: rerun the slow tests afterwards.
"""

from dataclasses import dataclass

# Levels

TOP_LEVEL = 6
# The coarser of the first two levels should be this far inside the tolerance, so that a third is seldom needed.
FIRST_LEVEL_MARGIN = 0.7
# A level's nominal error is that of about so many apertures.
USUAL_APERTURES = 4
# The errors of so many passages add up to a whole level's, so the first would only be wasted.
MANY_PASSAGES, PASSAGES_GAIN = 3, 4


@dataclass(frozen=True)
class Resolution:
    """The sizes at one `level`, from 0 to `TOP_LEVEL`. All tighten together, so that no error hides behind another."""

    level: int

    @property
    def nominal_error(self) -> float:
        """The typical error in S; each level is meant to divide it by four."""
        return 2e-3 / 4**self.level

    @property
    def mode_accuracy(self) -> float:
        """The relative error allowed in the computed cutoffs. A resonant hole magnifies it several times in S."""
        return self.nominal_error / 8

    @property
    def least_modes(self) -> int:
        """The computed modes of even the smallest hole, whose shape the residual modes alone would follow badly."""
        return 12 + 5 * self.level

    @property
    def spectral_margin(self) -> float:
        """How far the truncation wavenumber goes beyond the least that the far sums need."""
        return 1 + 0.08 * self.level

    @property
    def gap_decays(self) -> float:
        """The decay, in nepers, of the last mode that couples two different apertures; ln 4 more at each level."""
        return 3.4 + 1.35 * self.level

    @property
    def degree(self) -> int:
        """Of the polynomials on the rim's panels. It rises at every other level, and the panels shrink between."""
        return (2, 3, 3, 4, 4, 5, 5)[self.level]

    @property
    def panel_phase(self) -> float:
        """The length of the longest panel, in radians of the highest computed mode."""
        return (3.8, 5.8, 4.4, 5.6, 4.3, 5.2, 4.2)[self.level]

    @property
    def corner_error(self) -> float:
        """The share of a corner's singular field that its smallest panel may leave unresolved."""
        return 0.9 / 4**self.level

    @property
    def feature_scale(self) -> float:
        """The length of the panels beside a narrow neck or wall, over its width."""
        return 2 * 0.85**self.level

    @property
    def pole_ratio(self) -> float:
        """Of each pole to the one before. The error of the fit (19) falls exponentially in 1 / ln of this."""
        return (2.7, 2.25, 1.95, 1.75, 1.62, 1.53, 1.46)[self.level]

    @property
    def pole_overhang(self) -> float:
        """How far below the truncation wavenumber the poles start. The neighbours in reach grow as its square."""
        return 2.0 + 0.15 * self.level

    @property
    def mutual_reach(self) -> float:
        """The decay lengths beyond which two rims do not feel each other."""
        return 11 + 1.3 * self.level

    def depth(self, knife_edge: bool) -> float:
        """The fastest boundary layer, over the highest computed cutoff.

        What lies beyond falls as depth^(-4/3) at a right-angled rim, and as 1 / depth at a `knife_edge`.
        """
        return 2.0 * 3.5**self.level if knife_edge else 1.3 * 2.7**self.level

    @property
    def edge_depth(self) -> float:
        """On a lossy wall, the least decay of the fastest boundary layer across the plate, in nepers."""
        return 30 * 1.5**self.level

    @property
    def probe_depth(self) -> float:
        """The least decay of the fastest boundary layer, in nepers, from an edge to the nearest probed point."""
        return 1.5 * 1.6**self.level

    @property
    def independence(self) -> float:
        """A boundary layer is dropped when less than this share of its energy is new. Below 3e-6 that is noise."""
        return max(5e-4 / 2.5**self.level, 3e-6)

    @property
    def reduction_error(self) -> float:
        """The share of energy that the reduced basis may miss. It is cheap to make small."""
        return self.nominal_error / 10

    @property
    def interpolation_nodes(self) -> int:
        """For 1 / (k² − κ²) in (9), whose nearest pole lies `COMPUTED_REACH` beyond the range."""
        return 3 + (self.level + 1) // 2

    @property
    def nesting_damping(self) -> float:
        """In (36). Less would let the noise of the weakest modes through, and more would lose true fields.

        That noise hardly falls from level 2 on. The damping still halves, so that the step between levels shows it.
        """
        return max(self.nominal_error, 5e-4 / 2**self.level) / 7

    @property
    def seam_functions(self) -> int:
        """On a seam far shorter than a wavelength."""
        return 4 + 3 * self.level

    @property
    def mesh_order(self) -> int:
        """That of the elements across a meshed section."""
        return (2, 3, 4, 5, 5, 6, 6)[self.level]

    @property
    def depth_degree(self) -> int:
        """That of its short elements along z, on a gentle slope."""
        return (2, 2, 3, 4, 4, 5, 5)[self.level]

    @property
    def depth_ratio(self) -> float:
        """That of such an element's far end to its near one, as seen from an edge. A higher degree can span more."""
        return (3.5, 2.5, 3.4, 4.2, 3.5, 4.0, 3.4)[self.level]

    @property
    def mesh_scale(self) -> float:
        """The factor on all that mesh's sides and ratios. They shrink at a level where its order does not rise."""
        return (1, 1, 1, 1, 0.78, 0.78, 0.62)[self.level]


# Size limits. Together they hold a level to minutes and a few gigabytes.

MAX_COMPUTED_MODES = 2500
# Fewer are spent on a narrow gap, whose far sums are then dearer too.
MAX_GAP_MODES = 700
MAX_HARMONICS = 4000
MAX_RESIDUAL_MODES = 12_000
# The entries of one potential on all the rims of a chain with passages.
MAX_RIM_ENTRIES = 300_000_000
# In a meshed section: the coarse vertices and the nodal functions of a wedge, the functions along z, and the entries of
# its reduced matrices for one class.
MAX_COARSE_VERTICES, MAX_SECTION_FUNCTIONS, MAX_DEPTH_FUNCTIONS, MAX_SECTION_ENTRIES = 1500, 7000, 1500, 20_000_000
# The plain method has no rim integrals, so it can afford more.
MAX_PLAIN_HARMONICS = 20_000
# Weyl's law is only an estimate of the count, so the plain method's limit on modes has this slack.
PLAIN_MODES_SLACK = 1.01
# The memory that one batch of frequencies may take, in complex numbers; and beyond this many, batching gains nothing.
BATCH_SIZE, MAX_BATCH = 4_000_000, 16
# For that estimate: the arrays alive at once for each harmonic, and the typical size of a rim's space.
ARRAYS_PER_HARMONIC, TYPICAL_RIM_SIZE = 12, 300
# Where the cubes of the apertures' unknowns add up to more than this, a solution takes about a tenth of a second.
DEAR_NETWORK = 5e7
# Points at which two sets of modes are evaluated at once, to bound the memory.
POINTS_PER_BATCH = 4000

# Geometry

# A layer thinner than this fraction of the structure's width has no thickness.
NEGLIGIBLE_THICKNESS = 1e-8
# Lengths that are compared as equals are given this margin, so that mirror images are treated alike.
TIE = 1e-7
# Lengths within this fraction of a hole's size differ only by round-off.
SAME_POINT = 1e-9
# A hole's rim runs along a seam if it is within this many touching distances: one for each of the two rims.
WALL_ON_SEAM = 2
# A point this many times area / perimeter inside the longest edge lies within the opening, however slender.
INSIDE_STEP = 0.1
# Metal is thin, as a sheet or as a wall, when it is under this many radians of the least truncation wavenumber.
THIN_METAL = 0.1
# Another rim shapes this one's panels only within this fraction of its radius; beyond, its field is smooth here.
NEAR_RIM = 0.1

# Wavenumbers

# Modes within this multiple of the wavenumber in the densest medium are accessible: their admittance can be infinite.
ACCESSIBLE_REACH = 1.05
# One whose admittance is under this needs no unknown of its own; that costs two digits at most.
RESONANT_ADMITTANCE = 30
# The truncation wavenumber is at least this multiple of it, which keeps the fit (19) clear of the branch point.
TRUNCATION_REACH = 2.3
# It is rounded up to a power of this. A larger step costs more modes, and serves a wider range of bands.
TRUNCATION_STEP = 2**0.25
# It is also at least this over the width: on a lattice, to keep the far sums within a few cells; and in a guide.
LEAST_LATTICE_TRUNCATION, LEAST_GUIDE_TRUNCATION = 15, 8
# Where a narrow gap asks for more than the size limits allow, levels 0 to 2 take at least these shares of what they do.
CROWDED_SHARES = (0.25, 0.5, 1)
# The computed modes reach this far beyond the truncation wavenumber, so that (9) is smooth for the residual ones.
COMPUTED_REACH = 1.3
# The plain method's harmonics are sought this far, over the width, beyond Gauss's count; enough for the longest cell.
HARMONIC_SEARCH = 70

# Poles and the fit (19)

# The first steps between poles are halved. That divides the error of the TM fit by a hundred, and adds no neighbours.
HALVED_STEPS = 3
# The last pole lies this far beyond the fastest boundary layer, so that the fit covers the highest residual mode.
LAST_POLE = 25
# The samples stop this far short of the last pole, since Y grows with k and the fit must level off.
FIT_MARGIN = 3
# Samples for each pole, and the power that crowds them at the start, where Y is nearest its singularities.
FIT_SAMPLES, FIT_CROWDING = 5, 1.5
# The poles' terms are nearly dependent; smaller singular values than this are round-off.
FIT_CUTOFF = 1e-12

# In (22), an entry under this share of the largest in its row and column is dropped.
NEGLIGIBLE_ENTRY = 1e-10
# Sorting by class saves time on a sum with more couplings than this, and on an aperture with more unknowns than this.
LARGE_COUPLING, LARGE_APERTURE = 10_000, 60

# Residual modes

# The boundary map is first sampled at about this share of the computed modes' bound, and then at every other pole.
FIRST_SAMPLE, SAMPLE_STRIDE = 0.36, 2
# Far more samples than any bridge needs; it only keeps a power from overflowing.
MAX_SAMPLES = 100
# The samples overrun the fastest boundary layer by up to this factor, which must be afforded too.
SAMPLE_OVERRUN = 3
# A sample takes data that decay up to this much faster than the next sample's t; higher samples have the rest.
SAMPLE_OVERLAP = 1.4
# No residual mode may have a cutoff below this share of the bound on the computed modes.
CUTOFF_FLOOR = 0.92
# The computed modes' errors scale with what is subtracted, so this share of that counts toward the noise.
SUBTRACTION_NOISE = 0.1
# A squared cutoff is noise if it exceeds this times the sum of the floor's square and this times the last sample's.
NOISE_CUTOFF = 1e3
# A direction this far below the floor, on its own scale, with this share of a typical residue, is a missed mode.
MISSED_DEPTH, MISSED_RESIDUE = 0.1, 0.1
# Nodes on a panel for a computed trace, which has kinks at the solver's own joints and spikes at corners.
TRACE_NODES = 72
# Nodes, beyond twice the degree, for a larger guide's modes along a panel.
EXTRA_GUIDE_NODES = 10
# Squared cutoffs nearer than this share of the highest leave (9) too few digits.
MEETING_CUTOFFS = 1e-7
# A mode is of one class if the rest of its trace is under this times the cutoffs' error. If sorting degenerate modes
# leaves more than the second, the symmetry is not used.
PURE, NEARLY_PURE = 0.1, 8
# In round guides a boundary layer has only a few orders, and so costs little. They go this much deeper.
ROUND_DEPTH = 10

# Bridges of metal

# A bridge of width w is resolved once the computed modes' bound, times a factor, reaches this over w.
BRIDGE_REACH = 0.6
# Enough for the narrowest bridge that does not count as touching; beyond it the residual modes lose their digits.
MAX_BRIDGE_FACTOR = 3000
# The error in S for each factor of e by which a bridge is unresolved; four times the most seen on thin strips.
BRIDGE_ERROR = 0.02

# Panels. At a corner the smallest is the longest times (weight × corner_error) to the exponent.

# At a re-entrant corner the guide's own modes are singular, and the map must hold them well enough to subtract.
RE_ENTRANT_WEIGHT, RE_ENTRANT_EXPONENT = 0.05, 0.7
# Any other corner is singular only where it meets a face: weakly on a thick plate, and more on a knife edge.
CORNER_WEIGHT, CORNER_EXPONENT, KNIFE_EDGE_EXPONENT = 8, 0.4, 0.6
# Where a seam ends, the metal may have a sharp corner, even on a straight stretch of the rim.
SEAM_END_WEIGHT = 0.2
# A turn of more radians than this is a corner that nearby panels must notice; and in a guide's wall, a re-entrant one.
SHARP_TURN, WALL_TURN = 0.5, 0.1
# Turns and bends under this, in radians, are straight.
STRAIGHT = 1e-6
# Panels near a feature shrink no further than the radius times the root of corner_error, over this.
SMALLEST_PANEL = 4
# In a round guide every order has much energy, so the panels follow this many times the highest.
ORDER_MARGIN = 6
# A polygon of so many edges stands for a smooth curve; the degree on a short one falls as this power of its length.
MANY_EDGES, SHORT_EDGE_EXPONENT = 100, 0.25
# A guide's wall copies the joints of a rim within this share of a panel, but none nearer each other than the second.
COPIED_JOINT, DISTINCT_JOINT = 0.5, 0.2
# Its panels may be this many times as long as the rim's, where the two meet and where they do not.
MEETING_PANEL, NEARBY_PANEL = 1.01, 2

# Seams

# Midpoints in the Chebyshev angle; enough to put dozens on the shortest panel at a seam's end.
SEAM_NODES = 4000
# One more function for so many radians of the truncation wavenumber, whose waves are far shorter than the real ones.
SEAM_PHASE = 4

# Passages

# Apertures are close within this many decay lengths of the least truncation. Further apart, more modes cost less.
CLOSE_DECAYS = 4.2
# A union costs far more than a passage, so it is used within this many; or if more modes would not reach this level.
UNION_DECAYS, UNION_LEVEL = 2.2, 3
# A nested rim's map is sampled at every step of the ladder up to this many times the truncation. With every other
# one, (36) could not tell the lowest residual modes apart, and a corrugation's error was ten times as large.
EVERY_POLE = 4
# The images of the functions across a lip may lack this share of their energy.
LIP_IMAGE_SHARE = 1e-10
# A step in a wall has two more edges, so the boundary layers go this much deeper.
PASSAGE_DEPTH = 3
# The plane waves in (36) are those of a box this many times the hole's radius, which samples them more than enough.
WAVE_BOX = 4
# Their weight there. It is above 1 because the waves that can propagate count for more than their energy.
WAVE_WEIGHT = 3
# Values of k0² at which the high modes are summed. Each gains a factor of 30 or more.
PASSAGE_NODES = 5
# A passage's modes carry an inner rim's field to any metal that is further from it than this many times the ledge.
LEDGE_REACH = 1.0
# Points on each rim at which that is tested.
LEDGE_POINTS = 200
# A region is stiff if the first residual mode decays by fewer nepers than this across it.
STIFF_DECAYS = 1.5
# In a stiff chain, modes up to this share of the truncation are driven directly, since each needs its own followers.
STIFF_PROBES = 0.5
# Its bases stop growing past this many functions beyond the computed modes; each solution then takes a second.
MAX_STIFF_BASIS = 400
# The parts of one correction on different apertures must stay in step, so each is kept to this share of the threshold.
IN_STEP = 0.1

# Patches and strips

# What the truncation leaves out between patches and another pattern falls as if they were this much further apart,
# since the fine fields of two rims are out of step along most of their length. Measured on six pairs.
PRINTED_GAP = 1.5
# No union can stand in for more modes there, so this many are allowed.
MAX_PRINTED_MODES = 1400
# Across such a gap, the last mode must decay by so many nepers. With fewer, no step shows the error.
LEAST_PRINTED_DECAYS = 2.5
# A film's own scale at a rim is resolved once it may move S by this share of a level's nominal error.
FILM_SHARE = 0.3
# Homogenised strips have two unknowns for every harmonic, so they allow only so many.
MAX_SHEET_HARMONICS = 500

# Meshes

# The longest side spans so many radians of the highest computed mode, for each order.
SIDE_PHASE = 1.45
# Sides grow by this times their distance from a short one, and one spans at most so many radians of an arc.
SIDE_GROWTH, SIDE_SWEEP = 2.5, 0.8
# The outermost layer of a mesh ends this many times as far from the wall as it starts.
LAYER_RATIO = 3.0
# For an inner layer that ratio grows as this power of its nearness, by up to the second number. A side goes on for at
# least the third times as far as its last cut.
RATIO_GROWTH, RATIO_RANGE, CLEAR_OF_CUT = 0.2, 2.5, 1.6
# The thinnest layer is this times the square of the order, in decay lengths of the fastest boundary layer.
LAYER_DECAYS = 0.05
# Round a corner it is this times the order's cube, in units of the smallest panel that a rim has there.
CORNER_PANELS = 1 / 90
# An arc rounds off a corner of the hole if its radius is under this share of the mean width. It may turn twice as far
# in one side as another arc, and the sides round it may be this many times as long.
FILLET_SHARE, FILLET_RELIEF = 0.3, 3
# A rim has at least so many sides. One within the hole may be this many times as long as those on the wall.
LEAST_SIDES, DIAGONAL = 6, 1.5
# A wider angle than this, in radians, spoils the gradients in a triangle. A side is split no nearer its end than this.
WIDEST_ANGLE, LEAST_SPLIT = 2.2, 0.1
# A vertex keeps so many sagittas from an arc, and this share of a side's length from it.
CLEAR_SAGITTAS, CLEAR_OF_SEGMENT = 2.5, 0.25
# The angles at the ends of an arc that bulges into its triangle are at least this times its sweep.
ANGLE_PER_SWEEP = 0.9
# A joint is on a side if it is within this share of that side's length.
ON_SIDE = 1e-3
# A mesh's modes are sought among boundary layers whose decays are the poles' ratio to this power apart, up to this
# share of the fastest that its thinnest layer holds; and among so many blocks of a Krylov space, each this many times
# as wide as its low modes.
LAYER_STRIDE, FASTEST_SHARE, KRYLOV_STEPS, LOW_MODE_MARGIN = 2.2, 0.5, 4, 1.5
# They are kept up to this multiple of the last pole. A function is free of load in any that are dropped: with a third,
# a cross was 6e-4 off at level 1.
FACE_REACH = 10
# That saves time once the mesh has this many times as many functions. One with less than this share new is dropped.
WORTH_SPANNING, LEAST_INDEPENDENCE = 2, 1e-9
# Where other metal narrows a hole, this share of the mesh's functions are sources too, the broadest first. Without
# them a countersink that ends in a step was 6e-4 off at every level, and with 0.2 it converged slowly.
BROAD_SHARE = 0.35
# The eigenproblem is shifted by the bound on the computed modes over this.
SHIFT_RATIO = 3
# A rule has so many nodes for each radian of a wave across a triangle, and so many are evaluated at once.
NODES_PER_RADIAN, NODES_PER_BATCH = 0.3, 4000

# Sloping walls

# A part of a wall is a step if it is thinner than this share of the width, and steeper than the second.
FLAT_PART, FLAT_SLOPE = 2e-5, 30
# A lip is this share of the width long, and no more than the second of the part that it is cut from. Being upright, it
# moves S by about the first.
LIP, LIP_SHARE = 1e-5, 0.02
# An edge round which the wall turns through more radians than this is as singular as a knife edge, or nearly.
KNIFE_TURN = 1.9
# Up to this slope, a wall needs no more layers than an upright one, and one degree less along z.
GENTLE_SLOPE = 0.6
# Offsets that differ by under this share of the wall's whole move are one.
DISTINCT_OFFSET = 1e-6
# A mesh's motion is interpolated from so many offsets. They follow the corner of two arcs to about 1e-8.
MOTION_NODES = 7
# A curve that vanishes leaves a copy of this share of its size, which changes the hole's area by 1e-5 at most.
REMNANT = 1e-4
# Meshes are tried in turn until one follows its wall with the usual distortion. Each is made at a share of the way from
# the narrowest hole to the widest, and has a factor on its sizes and a stiffening.
MESH_TRIES = ((0.5, 1, 0.5), (0.5, 1, 1), (0.05, 1, 0.5), (0.95, 1, 0.5), (0.5, 0.6, 1), (0.05, 0.6, 1), (0.5, 0.35, 1))
USUAL_DISTORTION, MAX_DISTORTION = 6, 100
# A corner of the wall is fully graded if it turns through so many radians. The elements at a weaker one grow as this
# power of the inverse, and one that turns away from the hole counts for this share.
FULL_TURN, TURN_EXPONENT, CONCAVE_SHARE = 1.0, 1.2, 0.3
# An element along z spans at most so many radians, and has one more degree for each so many, rounded up from this.
ELEMENT_PHASE, PHASE_PER_DEGREE, DEGREE_ROUNDING = 4, 1.2, 0.7
# The shares of a level's nominal error that are allowed to the matrices along z, and to the sum over resonances.
SEPARATION_SHARE, RESONANCE_SHARE = 0.02, 0.03
# What crosses a section is right beside its own size, down to about this. It is found at so many frequencies.
FAINTEST_CROSSING, CROSSING_SAMPLES = 1e-5, 20
# A resonance is accessible within this multiple of the wavenumber, and is found exactly within this multiple of k².
SECTION_REACH, NEAR_RESONANCE = 1.2, 2.5
# So many more are sought, as if they held this energy. The search starts from noise that is smoothed so many times.
SPARE_RESONANCES, SPARE_ENERGY, SEED_SMOOTHINGS = 3, 0.01, 2
# A direction with under this share of the greatest energy among some columns is round-off.
GRAM_NOISE = 1e-11
# A section may lack this share of the energy of one of its lowest modes.
INCLUDED_SHARE = 1e-7
# A function on a face counts if its modes there hold this share of its energy.
LEAST_SEEN = 0.1
# A section may miss this many times as much as an aperture, since its functions cost far more.
SECTION_ALLOWANCE = 2.5
# A section is enriched only to this share of what the apertures still miss, since its fields will yet change.
SECTION_LEAD = 0.03
# A face that a section leads may drop this share of what a basis may miss. S then moves by 2e-6 or less.
TRIMMING_SHARE = 0.01
# A function that is added is taken to hold no more than this times the energy that was then missed.
ENERGY_MARGIN = 10
# A mixture of snapshots with less energy than this cannot matter.
FAINT_MIXTURE = 1e-5
# Residuals are corrected in bins of γ², each this many times the last. Each bin may miss this share of the threshold.
DECAY_BIN, BIN_SHARE = 9, 0.3
# So many mixtures stand for all the waves of a bin, and for all the functions of Ez along z.
BIN_TESTS, AXIAL_TESTS = 2, 6
# An element is as if collapsed within this share of the wall's move from where a curve vanishes.
NEAR_COLLAPSE = 0.1
# For that, a guide goes on past an open end by so many radians, in elements that grow by this ratio.
PADDING, PADDING_RATIO = 3, 3.0
# The current on a wall is trusted from so many thinnest layers off an edge.
TRUSTED_LAYERS = 1.5
# What lies beside a wall is tested this share of the hole's radius away.
BESIDE_WALL = 4e-5

# The reduced basis

# The lowest modes are functions as they are: at least so many, those up to this multiple of the densest medium's
# wavenumber, and those that decay by fewer nepers than this across a gap. They change most from point to point.
LEAST_KEPT, KEPT_REACH, KEPT_DECAYS = 40, 2.0, 2.0
# Columns that together hold under this share of the threshold cannot add a direction.
NEGLIGIBLE_COLUMN = 0.01
# A snapshot's column is of one class if the others have under this share of its squared amplitude.
MIXED_COLUMN = 1e-12
# Snapshots are taken in at most so many directions, whose sines differ by at least this.
SNAPSHOT_DIRECTIONS, SNAPSHOT_SEPARATION = 6, 0.15
# Directions after the first two add little that is new, and take every other frequency.
FULL_DIRECTIONS = 2
# A few rounds are usual; the limit only stops one that cannot reach its target.
MAX_ROUNDS = 10
# Modes of each opening that are driven directly, so that a resonance that the ports barely reach is learnt too.
LEAST_PROBES = 4
# A port's field on an opening is followed to the same share of itself, down to this size.
FAINTEST_FIELD = 1e-4
# A unit wave usually stores about this energy. More tightens the target in proportion, up to the limit.
USUAL_ENERGY, MAX_GAIN = 5, 1e3
# A round adds the directions with over half the target, but none this far below the worst, which the next would undo.
KEPT_SHARE, ROUND_RANGE = 0.5, 1e-4
# The basis is made orthogonal in the energy at k0 this far below the truncation, where the scale hardly depends on k0.
ORTHOGONALITY_RATIO = 10

# Error bars

# What the modes beyond the truncation would carry between two apertures with no gap; measured on stepped holes.
GAP_COUPLING = 0.1
# The step between levels shows all of that if the level before left out this many times as much: 1 + 1 / 1.5.
SHOWN_BY_STEP = 5 / 3
# An entry has the whole of a level's nominal error once its two waves share a fifth of a unit of energy.
EXPOSURE_GAIN = 5
# Beyond this energy it has more, in proportion. At a sharp resonance, two levels can agree by chance and both be wrong.
RESONANT_ENERGY = 15
# The relative error of a computed cutoff that can propagate, over the nominal error: a quarter of what is asked of the
# highest. In a cavity by edge elements it was a twelfth, and hardly fell from one level to the next.
LOW_CUTOFF_ERROR = 1 / 32
# On a sheet the two coarsest levels can agree while both are this many times the finer one's nominal error off.
COARSE_SHEET_FLOOR = 3
# Across an open seam, the error swings between levels, to 1.7 times the nominal one on a narrow endless slot.
SEAM_FLOOR = 2
# The two rims of a sloping groove are coupled only as finely as its mesh goes between them, which no level refines.
# That erred by up to 3.9e-4, where the groove was as deep as it was long.
GROOVE_FLOOR = 5e-4
# Beside a steep wall the errors of its edges add up, to 2.1 times the nominal one.
STEEP_FLOOR = 2
# The least error claimed for a solid plate, or a guide with no step whose modes are in closed form.
EXACT_FLOOR = 1e-12
# Five times the relative error that BI-RME's lowest cutoff keeps from one level to the next.
SHARED_CUTOFF_ERROR = 2e-8

# Closed structures

# The band is searched this much further at both ends, so that a mode near one is found at every level.
BAND_MARGIN = 0.02
MAX_NATURAL_MODES = 200
# A frequency is bracketed to this share of itself, and modes nearer each other than the second are taken as degenerate.
BRACKET, DEGENERATE = 1e-9, 1e-6
# The fit that seeds the search has so many samples, and so many more for each mode, of the response to so many sources.
SEED_SAMPLES, SEED_SAMPLES_PER_MODE, SEED_SOURCES = 12, 2, 3
# A seed is tried at these relative distances on either side, and its fit is made to this share of the typical sample.
SEED_OFFSETS, SEED_TOLERANCE = (1e-6, 4e-10), 1e-10
# Loss couples two modes that are within so many of their widths, and within this share of their frequency.
COUPLED_WIDTHS, COUPLED_REACH = 10, 0.05
# The relative step in frequency for the derivative of an admittance.
FREQUENCY_STEP = 1e-4
# The relative error of Q that no step between levels shows; it is larger where the edges are not extrapolated.
LOSS_ERROR, ROUGH_LOSS_ERROR = 0.02, 0.05

# Conductor loss

# Modes are added for the current on a short near an aperture, but no more than for this share of the guide's width.
LEAST_SHORT_GAP = 0.25
# Likewise for the wall of a guide that is wider than its apertures, as if across this share of the width. With no more
# modes, the loss that the apertures add there was 9 % off in a round cavity, and hardly moved from level to level.
SUMMED_WALL_GAP = 0.3
# A mode is negligible this many decay lengths from the end of its guide.
DECAYED = 25
# Along a guide: the radians of the fastest wave in a step, and Gauss nodes in a step and in a graded interval.
DEPTH_PHASE, DEPTH_NODES, END_NODES = 4, 12, 5
# The current is right from this many decay lengths of the fastest layer, and is fitted up to so many times that.
EDGE_DECAYS, EDGE_SPAN = 2.5, 3
# In a thick plate the edge's own field reaches about this many radians of the highest computed mode.
EDGE_PHASE = 2
# By the degrees through which the wall turns at an upright edge, what the skin takes from each side, as C does in (34).
# From the same finite elements.
UPRIGHT_TURNS, SKIN_AT_UPRIGHT = (30, 45, 60, 90, 120, 150), (0.017, 0.039, 0.085, 0.32, 1.08, 4.48)
# If a foil is thinner than the rim's layers can follow, S errs by up to so many times the impedance of its faces. It
# was 1.7 times on an iris of 66 nm.
UNRESOLVED_FOIL = 4
# The two faces of a foil are not coupled if their mutual impedance is under this share of their own.
OPAQUE = 1e-12
# A lossy network has sources in the modes up to so many times the accessible bound, and along passages, so many radians
# apart.
SOURCE_REACH, SOURCE_PHASE = 1.5, 0.8
# The current at an edge holds little of the energy, so with loss the reduced basis may miss only this share as much.
# That of a meshed face holds that current already.
LOSSY_REDUCTION = 0.02
# A part of a sloping wall that is under this share of its length holds too little of the loss to be resolved.
LEAST_LOSSY_PART = 0.03
# Steps that are integrated at once, to bound the memory.
STEPS_PER_BATCH = 32
# Panels for the traces of a guide that is no opening: radians of its highest mode, degree, and error at corners.
WALL_PANEL_PHASE, WALL_DEGREE, WALL_CORNER_ERROR = 4, 4, 1e-3

# Fields

# The harmonics that are summed reach this far, over the root of the cell's area: about 50,000 of them. They reach
# the second over the mean width of the narrowest opening, if that is no more than the third times as far.
GRID_REACH, SLOT_REACH, SLOT_GAIN = 800, 130, 2
# They reach at least this many times the truncation, so that the window leaves the network's own harmonics whole.
GRID_MARGIN = 12
# The coarser level sums them only this share as far, so that the step between levels shows what they miss.
ROUGH_REACH = 0.5
# The middle and the width of the window's fall, as shares of the reach. It is within 1e-4 of 1 and of 0 at the ends.
WINDOW_MIDDLE, WINDOW_WIDTH = 0.55, 0.17
# The window moves the field by over 1 % within about so many radians of the reach from an edge.
SMOOTHED_PHASE = 12
# The margin round a waveguide, as a share of its width, in the box whose harmonics carry what its modes leave out.
BOX_MARGIN = 0.1
# A rim is integrated in pieces of so many radians of the reach, with so many nodes each.
PIECE_PHASE, PIECE_NODES = 8, 8
# Beyond this many times the highest computed cutoff, so many values of κ² stand for all of them to 1e-6.
DIRECT_REACH, CUTOFF_NODES = 2.0, 5
# The field is not stationary as S is, so it starts one level higher, unless passages would make that dear.
PROBED_GAIN = 4
# Where a step meets a slope, the bases may miss only this share as much instead. That narrows a field's bar by a tenth.
PROBED_REDUCTION = 0.1
# The boundary layers resolve at least this share of the width, so that they follow those harmonics.
PROBED_SHARE = 0.005
# The TM modes fade from this share of the fastest layer's decay on, within so many of its decay lengths of an aperture.
TAPER_SHARE, AT_FACE = 0.5, 2.5
# A wave adds nothing this many decay lengths from its source.
FIELD_DECAYED = 10
# The depths at which the fine field is found within each octave of distance from a face; they give it to 1e-4.
# The first octave starts at the face, and ends so many decay lengths of the fastest wave from it.
OCTAVE_NODES, FIRST_OCTAVE = 5, 3
# A point on a wall is moved this share of the hole's radius into it, since layer potentials jump at the rim.
WALL_CLEARANCE = 2e-6
# Before a step, a guide has about so many modes: in closed form, and otherwise. They reach at least the margin times
# the truncation, unless that takes more than the most. Those of a few round orders reach so far over the radius.
STEP_MODES, STEP_MARGIN, MOST_STEP_MODES, ROUND_STEP_REACH = (500, 250), 3, 1200, 100
# The relative error allowed in their cutoffs, which only sets how fast each of them decays.
STEP_ACCURACY = 3e-4
# They hand over to the harmonics across so many widths of an error function, whose kernel has fallen to 1e-3 at the
# second number over that width.
HANDOVER_WIDTHS, IMAGE_RANGE = 4.6, 4.5
# A curved wall has images out to this share of its radius, and a corner within so many radians of square has one too.
IMAGE_IN_ARC, SQUARE_CORNER = 0.8, 0.2
# A passage is thin if it is shorter than so many radians of the truncation.
THIN_GUIDE = 0.3
# Within so many decay lengths of the fastest layer from a wall, the Laplacian of the layers is mostly their own error.
BY_WALL = 12
# A dense map is interpolated from so many steps across the root of the hole's area, of no more than so many radians of
# the highest computed mode, at so many steps or more from the wall. That costs under 1e-3.
MAP_STEPS, MAP_PHASE, MAP_CLEARANCE = 70, 0.5, 3.5
