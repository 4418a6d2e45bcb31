/* Weighted least squares for  p = p_inf + q Cp(alpha, beta, Mach),  with a test of each port.
 *
 * It follows `fadsopt airdata`, which the manual's page "Air data from one reading" explains.
 * The unknowns are alpha and beta in radians, q, and p_inf less the pressure of any reference line.
 * A prior on the ratio p_inf / q counts as one more reading. It is tight if Mach is given.
 */
#include "airdata.h"

#include <math.h>
#include <stdint.h>

#ifdef __FAST_MATH__
#error "Build without -ffast-math, which removes the tests for NaN."
#endif

enum { N = AIRDATA_PORTS, ALPHA = 0, BETA, Q, STATIC, UNKNOWNS };

/* The errors of a port, at 1 sigma, and its range. */
typedef struct {
    float fixed, fraction, nonlinearity, noise, noise_fraction, cp_fraction, cp_fixed, full_scale;
} transducer;

#include "airdata_tables.h"

#define DEGREE 0.017453293f
#define LEAST_RATIO 2e-6f   /* p_inf / q at about Mach 900 */
#define MOST_STEPS 60       /* of one fit */
#define MOST_FAULTS 3       /* in one row */
#define APART (10 * DEGREE) /* two flows further apart than this are rivals */
#define RIVALRY 16.0f       /* if their chi-squares differ by less than this */
#define RULED_OUT 9.0f      /* a port is cleared if leaving it out fits worse by this much */
#define W_SQUARED 10.82f    /* a sound port's test passes this once in 1000 */
#define CONFUSION 0.9f      /* two ports whose tests correlate by more than this are twins */
#define ROWS_TO_BLAME 3
#define ROWS_TO_FORGET 50

typedef struct {
    float reading[N], line, ratio, ratio_sigma;
    float mach_error; /* where it is an error of Cp */
    int aided;
    unsigned char used[N];
} problem;

/* A linearisation at x. "White" values have been divided by `root`, the Cholesky factor of the
 * readings' covariance. The white Jacobian is `basis` times the inverse of `spread`. */
typedef struct {
    float x[UNKNOWNS], residual[N + 1], white[N + 1], chi_square;
    float root[N][N], basis[UNKNOWNS][N + 1], spread[UNKNOWNS][UNKNOWNS];
} fit;

/* The best fit, with sigmas that cover any rival. */
typedef struct {
    fit best;
    float sigma[UNKNOWNS];
} answer;

/* For each port: how far chi-square falls without it, and the unknowns then. */
typedef struct {
    float explained[N], x[N][UNKNOWNS];
} port_tests;

static float square(float x) { return x * x; }

/* NaN gives `low`. */
static float clip(float x, float low, float high) { return x > low ? (x < high ? x : high) : low; }

static float dot(const float *a, const float *b, int count) {
    float sum = 0;
    for (int i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

static int count_of(const unsigned char set[N]) {
    int count = 0;
    for (int i = 0; i < N; i++) count += set[i];
    return count;
}

/* ---- The tables ---- */

/* The four B-splines that are not 0 at an angle, and their slopes. Returns the first one's index.
 */
static int splines(float angle, const float range[2], int cells, float value[4], float slope[4]) {
    const float density = (float)cells / (range[1] - range[0]);
    const float place = clip((angle - range[0]) * density, -0.5f, (float)cells + 0.5f);
    const int cell = (int)clip(place, 0, (float)(cells - 1));
    const float t = place - (float)cell, s = 1 - t;
    value[0] = s * s * s / 6;
    value[1] = (t * t * (3 * t - 6) + 4) / 6;
    value[2] = (s * s * (3 * s - 6) + 4) / 6;
    value[3] = t * t * t / 6;
    slope[0] = -density * s * s / 2;
    slope[1] = density * t * (3 * t - 4) / 2;
    slope[2] = -density * s * (3 * s - 4) / 2;
    slope[3] = density * t * t / 2;
    return cell;
}

/* The table has a column for each port's Cp, and more for its errors. Each is a sum over MODES,
 * which are bicubic B-splines in the angles, and over TERMS, which are cubics in ln Mach. */

/* Each mode's value, and its slopes by alpha and by beta. */
static void angle_modes(const float angles[2], float modes[3][MODES], int with_slopes) {
    float a[4], da[4], b[4], db[4];
    const int row = splines(angles[ALPHA], TABLE_ALPHA, ALPHA_CELLS, a, da);
    const int place = splines(angles[BETA], TABLE_BETA, BETA_CELLS, b, db);
    for (int d = 0; d < (with_slopes ? 3 : 1); d++) {
        for (int m = 0; m < MODES; m++) modes[d][m] = 0;
        for (int node = 0; node < 16; node++) {
            const int i = node / 4, j = node % 4;
            const int16_t *n = MODE_NODES + ((row + i) * (BETA_CELLS + 3) + place + j) * MODES;
            const float weight = (d == 1 ? da : a)[i] * (d == 2 ? db : b)[j];
            for (int m = 0; m < MODES; m++) modes[d][m] += weight * (float)n[m];
        }
    }
}

/* Each term's value, and its slope by ln Mach. Beyond the table they are held. */
static void mach_terms(float ratio, float terms[2][TERMS]) {
    const float log_mach = 0.5f * logf(2 / (GAMMA * ratio));
    const float held = clip(log_mach, MACH_BREAKS[0], MACH_BREAKS[MACH_INTERVALS]);
    int interval = 0;
    while (interval < MACH_INTERVALS - 1 && held >= MACH_BREAKS[interval + 1]) interval++;
    const float u = held - MACH_BREAKS[interval];
    for (int t = 0; t < TERMS; t++) {
        const float *k = TERM_CUBICS[interval][t];
        terms[0][t] = ((k[3] * u + k[2]) * u + k[1]) * u + k[0];
        terms[1][t] = fabsf(held - log_mach) < 1e-5f ? (3 * k[3] * u + 2 * k[2]) * u + k[1] : 0;
    }
}

/* How much of each mode a column has, with these terms. */
static void mode_shares(int column, const float terms[TERMS], float shares[MODES]) {
    const int16_t *n = SHARES + column * MODES * TERMS;
    for (int m = 0; m < MODES; m++) {
        float sum = 0;
        for (int t = 0; t < TERMS; t++) sum += terms[t] * (float)*n++;
        shares[m] = MODE_SCALES[m] * sum;
    }
}

typedef struct {
    float cp[N], slopes[N][3]; /* by alpha, beta and ln Mach */
    /* What 1 sigma adds to Cp: of a port's position each way, and then of the table's errors. */
    float errors[2 + TABLE_ERRORS][N];
} response;

static void look_up(const float angles[2], float ratio, response *r) {
    float modes[3][MODES], terms[2][TERMS], shares[MODES];
    angle_modes(angles, modes, 1);
    mach_terms(ratio, terms);
    for (int i = 0; i < N; i++) {
        mode_shares(i, terms[0], shares);
        r->cp[i] = dot(shares, modes[0], MODES);
        for (int d = 0; d < 2; d++) r->slopes[i][d] = dot(shares, modes[1 + d], MODES);
        mode_shares(i, terms[1], shares);
        r->slopes[i][2] = dot(shares, modes[0], MODES);
        for (int k = 0; k < 2 + TABLE_ERRORS; k++) {
            mode_shares((1 + k) * N + i, terms[0], shares);
            r->errors[k][i] = dot(shares, modes[0], MODES) / ERROR_SCALE;
        }
    }
}

static float ratio_of(const problem *p, const float x[UNKNOWNS]) {
    return (p->line + x[STATIC]) / x[Q];
}

static int has_angles(const float angles[2], float margin) {
    const float total = acosf(clip(cosf(angles[ALPHA]) * cosf(angles[BETA]), -1, 1));
    const float each[] = {angles[ALPHA], angles[BETA], total};
    int inside = 1;
    for (int k = 0; k < 3; k++)
        inside &= each[k] >= VALID_ANGLES[k][0] - margin && each[k] <= VALID_ANGLES[k][1] + margin;
    return inside;
}

static int is_covered(const problem *p, const float x[UNKNOWNS]) {
    const float ratio = p->aided && !(STATIC_PRIOR > 0) ? p->ratio : ratio_of(p, x);
    const float mach = sqrtf(2 / (GAMMA * fmaxf(ratio, LEAST_RATIO)));
    return has_angles(x, 0) && mach >= VALID_MACH[0] && mach <= VALID_MACH[1] &&
           !(mach > MACH_GAP[0] && mach < MACH_GAP[1]);
}

/* ---- One fit ---- */

/* Adds an error that the ports share to the covariance. Rotations keep this sound in floats. */
static void add_shared(const problem *p, float root[N][N], float effect[N]) {
    for (int i = 0; i < N; i++) effect[i] = p->used[i] ? effect[i] : 0;
    for (int j = 0; j < N; j++) {
        const float length = sqrtf(square(root[j][j]) + square(effect[j]));
        const float c = root[j][j] / length, s = effect[j] / length;
        for (int i = j; i < N; i++) {
            const float old = root[i][j];
            root[i][j] = c * old + s * effect[i];
            effect[i] = c * effect[i] - s * old;
        }
    }
}

static void weigh(const problem *p, fit *f, const response *r) {
    const float q = f->x[Q], *cp = r->cp;
    float effect[N];
    for (int i = 0; i < N; i++) {
        const transducer *t = &TRANSDUCERS[i];
        const float read = p->reading[i];
        const float of_cp = square(t->cp_fraction * cp[i]) + square(t->cp_fixed) +
                            square(r->errors[0][i]) + square(r->errors[1][i]);
        const float variance = square(t->fixed) + square(t->fraction * read) + q * q * of_cp +
                               square(t->nonlinearity * read * read) + square(1e-6f * read);
        for (int j = 0; j < N; j++) f->root[i][j] = 0;
        f->root[i][i] = p->used[i] ? sqrtf(variance + 1e-12f) : 1;
    }
    for (int k = 0; k < TABLE_ERRORS; k++) {
        for (int i = 0; i < N; i++) effect[i] = q * r->errors[2 + k][i];
        add_shared(p, f->root, effect);
    }
    for (int k = 0; k < N; k++) {
        for (int i = 0; i < N; i++) effect[i] = q * cp[i] * FIELD_ROOT[i][k];
        add_shared(p, f->root, effect);
    }
    for (int i = 0; i < N; i++) effect[i] = q * cp[i] * COMMON_ERROR;
    add_shared(p, f->root, effect);
    for (int i = 0; i < N; i++) effect[i] = q * r->slopes[i][2] * p->mach_error;
    add_shared(p, f->root, effect);
    for (int i = 0; i < N; i++) effect[i] = LINE_ERROR;
    add_shared(p, f->root, effect);
}

/* In place. Returns the squared length. */
static float whiten(const problem *p, const fit *f, float v[N + 1]) {
    for (int i = 0; i < N; i++) v[i] = (v[i] - dot(f->root[i], v, i)) / f->root[i][i];
    v[N] /= p->ratio_sigma;
    return dot(v, v, N + 1);
}

/* Takes from v its parts along the first `count` of the basis, and gives their sizes. */
static void project_out(const fit *f, int count, float v[N + 1], float *along) {
    for (int k = 0; k < count; k++) {
        along[k] = dot(f->basis[k], v, N + 1);
        for (int i = 0; i <= N; i++) v[i] -= along[k] * f->basis[k][i];
    }
}

static void linearise(const problem *p, const float x[UNKNOWNS], fit *f) {
    response r;
    const float q = x[Q], ratio = ratio_of(p, x), positive = fmaxf(ratio, LEAST_RATIO);
    look_up(x, positive, &r);
    for (int k = 0; k < UNKNOWNS; k++) f->x[k] = x[k];
    weigh(p, f, &r);
    for (int i = 0; i < N; i++) {
        const float *slope = r.slopes[i], by_ratio = -slope[2] / (2 * positive);
        const float row[] = {q * slope[0], q * slope[1], r.cp[i] - ratio * by_ratio, 1 + by_ratio};
        for (int k = 0; k < UNKNOWNS; k++) f->basis[k][i] = p->used[i] ? row[k] : 0;
        f->residual[i] = p->used[i] ? p->reading[i] - x[STATIC] - q * r.cp[i] : 0;
    }
    f->basis[ALPHA][N] = f->basis[BETA][N] = 0;
    f->basis[Q][N] = -ratio / q;
    f->basis[STATIC][N] = 1 / q;
    f->residual[N] = p->ratio - ratio;
    for (int i = 0; i <= N; i++) f->white[i] = f->residual[i];
    f->chi_square = whiten(p, f, f->white);
    if (!isfinite(f->chi_square)) f->chi_square = INFINITY;

    /* Gram-Schmidt. An unknown that the ports cannot see gets a huge sigma, but a finite one. */
    for (int k = 0; k < UNKNOWNS; k++) {
        float *column = f->basis[k], along[UNKNOWNS] = {0};
        const float whole = whiten(p, f, column);
        project_out(f, k, column, along);
        const float length = sqrtf(dot(column, column, N + 1) + 1e-12f * whole + 1e-30f);
        for (int i = 0; i <= N; i++) column[i] /= length;
        for (int j = 0; j < UNKNOWNS; j++)
            f->spread[j][k] = ((j == k ? 1.0f : 0.0f) - dot(f->spread[j], along, k)) / length;
    }
}

/* The Gauss-Newton step, which keeps p_inf >= 0 if it is `bounded`. Returns its length in sigmas.
 */
static float newton_step(const problem *p, const fit *f, int bounded, float step[UNKNOWNS]) {
    float z[UNKNOWNS], rest[N + 1];
    for (int i = 0; i <= N; i++) rest[i] = f->white[i];
    project_out(f, UNKNOWNS, rest, z);
    if (bounded)
        z[STATIC] = fmaxf(z[STATIC], -(p->line + f->x[STATIC]) / f->spread[STATIC][STATIC]);
    for (int k = 0; k < UNKNOWNS; k++) step[k] = dot(f->spread[k], z, UNKNOWNS);
    return sqrtf(dot(z, z, UNKNOWNS));
}

static void refine(const problem *p, const float start[UNKNOWNS], fit *f) {
    float share = 1;
    linearise(p, start, f);
    for (int count = 0; count < MOST_STEPS; count++) {
        float step[UNKNOWNS], x[UNKNOWNS], misfit[N + 1];
        fit trial;
        if (!(share * newton_step(p, f, 1, step) > 3e-3f * sqrtf(0.1f + f->chi_square))) break;
        /* No step turns the flow by more than 0.15 rad, or takes more than 70% off q. */
        const float excess =
            fmaxf(hypotf(step[ALPHA], step[BETA]) / 0.15f, -step[Q] / f->x[Q] / 0.7f);
        for (int k = 0; k < UNKNOWNS; k++) x[k] = f->x[k] + share * step[k] / fmaxf(excess, 1);
        linearise(p, x, &trial);
        /* By the old weights, or a step could win by widening its own errors. */
        for (int i = 0; i <= N; i++) misfit[i] = trial.residual[i];
        const int better = whiten(p, f, misfit) <= f->chi_square;
        share = better ? 1 : share / 2;
        if (better) *f = trial;
    }
}

/* ---- The best fit ---- */

static int is_tight(const problem *p) { return p->ratio_sigma < 0.02f + p->ratio / 2; }

/* Fits x's q and p_inf to a pattern of Cp. Returns the misfit. */
static float scale_pattern(const problem *p, const float cp[N], float x[UNKNOWNS]) {
    float mean = 0, mean_cp = 0, cross = 0, spread = 1e-12f, misfit = 0;
    const float count = (float)count_of(p->used);
    for (int i = 0; i < N; i++) {
        mean += p->used[i] ? p->reading[i] / count : 0;
        mean_cp += p->used[i] ? cp[i] / count : 0;
    }
    for (int i = 0; i < N; i++) {
        cross += p->used[i] ? (p->reading[i] - mean) * (cp[i] - mean_cp) : 0;
        spread += p->used[i] ? square(cp[i] - mean_cp) : 0;
    }
    const float absolute = p->line + mean, level = mean_cp + p->ratio;
    const int held = is_tight(p) || absolute < cross / spread * mean_cp;
    x[Q] = held ? (cross + count * absolute * level) / (spread + count * level * level)
                : cross / spread;
    x[Q] = fmaxf(x[Q], 1e-6f * fabsf(absolute) + 1e-9f);
    x[STATIC] = held ? p->ratio * x[Q] - p->line : fmaxf(mean - x[Q] * mean_cp, -p->line);
    for (int i = 0; i < N; i++)
        misfit += p->used[i] ? square(p->reading[i] - x[STATIC] - x[Q] * cp[i]) : 0;
    return misfit;
}

static float turn_between(const float a[2], const float b[2]) {
    return hypotf(a[ALPHA] - b[ALPHA], a[BETA] - b[BETA]);
}

/* The best start on a grid of angles, from `nearest` to `furthest` away from `centre`. */
static void search(const problem *p, const float centre[2], float nearest, float furthest,
                   float start[UNKNOWNS]) {
    const int count = (int)(2 * SEARCH_REACH / SEARCH_STEP + 1.5f);
    float least = INFINITY, terms[2][TERMS], shares[N][MODES], modes[3][MODES], cp[N];
    start[ALPHA] = start[BETA] = start[STATIC] = 0;
    start[Q] = 1;
    /* Each side of Mach 1 has its own pattern. */
    for (int pattern = 0; pattern < (p->aided ? 1 : PATTERNS); pattern++) {
        mach_terms(p->aided ? p->ratio : PATTERN_RATIOS[pattern], terms);
        for (int i = 0; i < N; i++) mode_shares(i, terms[0], shares[i]);
        for (int node = 0; node < count * count; node++) {
            float x[UNKNOWNS] = {(float)(node % count) * SEARCH_STEP - SEARCH_REACH,
                                 (float)(node / count) * SEARCH_STEP - SEARCH_REACH};
            const float turn = turn_between(x, centre);
            if (turn < nearest || turn > furthest || !has_angles(x, SEARCH_STEP)) continue;
            angle_modes(x, modes, 0);
            for (int i = 0; i < N; i++) cp[i] = dot(shares[i], modes[0], MODES);
            const float misfit = scale_pattern(p, cp, x);
            if (!(misfit < least)) continue;
            least = misfit;
            for (int k = 0; k < UNKNOWNS; k++) start[k] = x[k];
        }
    }
}

/* Fits from a start that has this ratio, and about the same pressures as `from`. */
static void restart(const problem *p, const float from[UNKNOWNS], float ratio, fit *f) {
    const float q = (p->line + from[STATIC] + 1.5f * from[Q]) / (ratio + 1.5f);
    const float start[] = {from[ALPHA], from[BETA], q, ratio * q - p->line};
    refine(p, start, f);
}

/* Widens the sigmas to reach this share of the way to x. */
static void widen(answer *a, const float x[UNKNOWNS], float share) {
    for (int k = 0; k < UNKNOWNS; k++)
        a->sigma[k] = fmaxf(a->sigma[k], share * fabsf(x[k] - a->best.x[k]));
}

static void cover_rival(answer *a, const float x[UNKNOWNS], float chi_square) {
    const float worse = chi_square - a->best.chi_square;
    if (worse < RIVALRY) widen(a, x, 1 / sqrtf(fmaxf(worse, 1)));
}

static void set_sigmas(answer *a) {
    for (int k = 0; k < UNKNOWNS; k++)
        a->sigma[k] = sqrtf(dot(a->best.spread[k], a->best.spread[k], UNKNOWNS));
}

static void solve_cold(const problem *p, answer *a) {
    fit other, trial;
    const int count = count_of(p->used);
    const float ahead[] = {0, 0};
    float first[UNKNOWNS], second[UNKNOWNS];
    search(p, ahead, 0, INFINITY, first);
    search(p, first, APART, INFINITY, second);
    refine(p, first, &a->best);
    refine(p, second, &other);
    if (other.chi_square < a->best.chi_square) {
        trial = other;
        other = a->best;
        a->best = trial;
    }
    /* A table can hold a fit in a false minimum along the Mach number. */
    const int poor = !is_tight(p) && a->best.chi_square > (float)(count + 9);
    for (int k = 1; poor && k < TABLE_MACHS; k++) {
        restart(p, a->best.x, sqrtf(TABLE_RATIOS[k - 1] * TABLE_RATIOS[k]), &trial);
        if (trial.chi_square < a->best.chi_square) a->best = trial;
    }
    set_sigmas(a);
    cover_rival(a, other.x, other.chi_square);
    /* With no reading to spare, flows at other Mach numbers may fit as well. */
    for (int k = 0; count <= UNKNOWNS && !is_tight(p) && k < 3; k++) {
        static const float ratios[] = {0.01f, 0.2f, 1.0f};
        problem held = *p;
        held.ratio = ratios[k];
        held.ratio_sigma = 0;
        search(&held, ahead, 0, INFINITY, first);
        refine(p, first, &trial);
        cover_rival(a, trial.x, trial.chi_square);
    }
}

static int spare_readings(const problem *p) { return count_of(p->used) - (p->aided ? 3 : 4); }

/* The chi-square that a sound row passes once in 100,000. */
static float limit(int freedom) { return CHI_SQUARE_LIMITS[freedom > 1 ? freedom - 1 : 0]; }

/* From the last angles. That is trusted only if a spare reading confirms it, and it is near them.
 * An unaided fit to a supersonic table has minima at several Mach numbers, so it starts cold. */
static int solve_warm(const problem *p, const airdata_memory *memory, answer *a) {
    const float last[] = {memory->alpha, memory->beta};
    const int spare = spare_readings(p), uneven = !p->aided && TABLE_MACHS && VALID_MACH[1] > 1;
    float start[UNKNOWNS];
    if (!memory->warm || spare < 1 || uneven) return 0;
    search(p, last, 0, SEARCH_STEP, start);
    refine(p, start, &a->best);
    set_sigmas(a);
    return a->best.chi_square < (float)(spare + 9) && turn_between(a->best.x, last) < APART / 2;
}

/* Cp can be steep in Mach number at the fit and level beyond it, where the sigmas do not look. */
static void cover_other_machs(const problem *p, answer *a) {
    for (int k = 0; k < TABLE_MACHS && p->ratio_sigma > 1e-3f * p->ratio; k++) {
        const float by_prior = square((TABLE_RATIOS[k] - p->ratio) / p->ratio_sigma);
        problem held = *p;
        fit other;
        if (by_prior > a->best.chi_square + RIVALRY) continue;
        held.ratio = TABLE_RATIOS[k];
        held.ratio_sigma = 1e-3f * held.ratio;
        restart(&held, a->best.x, held.ratio, &other);
        cover_rival(a, other.x, other.chi_square + by_prior);
    }
}

/* ---- Faults ---- */

/* The unit pattern that a fault of this port leaves in the white residuals, or 0s if it leaves
 * none. `along` is what the unknowns absorb of a fault of that size. */
static void signature(const problem *p, const fit *f, int port, float v[N + 1],
                      float along[UNKNOWNS]) {
    for (int i = 0; i <= N; i++) v[i] = i == port && p->used[port] ? 1.0f : 0.0f;
    const float whole = whiten(p, f, v);
    project_out(f, UNKNOWNS, v, along);
    const float left = dot(v, v, N + 1), scale = left > 1e-6f * whole ? 1 / sqrtf(left) : 0;
    for (int i = 0; i <= N; i++) v[i] *= scale;
    for (int k = 0; k < UNKNOWNS; k++) along[k] *= scale;
}

/* Baarda's w-test, in the linearised fit. Returns the most that one port explains. */
static float test_ports(const problem *p, const fit *f, port_tests *tests) {
    float most = 0;
    for (int i = 0; i < N; i++) {
        float v[N + 1], along[UNKNOWNS];
        signature(p, f, i, v, along);
        const float w = spare_readings(p) > 0 ? dot(v, f->white, N + 1) : 0;
        for (int k = 0; k < UNKNOWNS; k++)
            tests->x[i][k] = f->x[k] - w * dot(f->spread[k], along, UNKNOWNS);
        tests->explained[i] = w * w;
        most = fmaxf(most, w * w);
    }
    return most;
}

/* Whether the misfit is more than a table is wrong by, some way beyond its edge. */
static int is_gross(const fit *f) {
    return dot(f->residual, f->residual, N) > square(0.2f * f->x[Q]);
}

/* Fits without each port in turn. Returns the port that explains the most, or -1. */
static int leave_each_out(const problem *p, const fit *f, port_tests *tests, float misfit[N]) {
    int best = -1;
    for (int i = 0; i < N; i++) {
        problem rest = *p;
        answer trial;
        misfit[i] = INFINITY;
        if (!p->used[i]) continue;
        rest.used[i] = 0;
        solve_cold(&rest, &trial);
        if (is_covered(p, trial.best.x) || !is_gross(&trial.best))
            misfit[i] = trial.best.chi_square;
        for (int k = 0; k < UNKNOWNS; k++) tests->x[i][k] = trial.best.x[k];
        tests->explained[i] = f->chi_square - misfit[i];
        if (misfit[i] < (best < 0 ? INFINITY : misfit[best])) best = i;
    }
    return best;
}

/* Whether a flow beyond the table may be the cause, in place of a fault of this port. A sound port
 * must never be dropped to pull such a flow back inside. */
static int may_be_beyond(const problem *p, const fit *f, const port_tests *tests, int port) {
    const float *x = tests->x[port], read = p->reading[port];
    float own[N + 1], other[N + 1], along[UNKNOWNS];
    const int outside = !is_covered(p, f->x);
    fit there;
    if (!is_covered(p, x)) return 1;
    if (fabsf(read - x[STATIC]) > 10 * x[Q] || p->line + read < 0.1f * (p->line + x[STATIC]))
        return 0; /* no flow gives that reading */
    linearise(p, x, &there);
    signature(p, &there, port, own, along);
    for (int i = 0; i < N; i++) {
        signature(p, &there, i, other, along);
        const int twin = i != port && fabsf(dot(own, other, N + 1)) > CONFUSION;
        if (twin && (outside || !is_covered(p, tests->x[i]))) return 1;
    }
    return outside && !is_gross(f);
}

/* The chi-square by which a port that explains so much must beat another, to clear it. */
static float margin(float explained) {
    return clip((1 - square(CONFUSION)) * explained, 0, RULED_OUT);
}

/* The ports that recent rows blame. Rows share their errors, so many prove no more than their mean.
 */
static void recall(const airdata_memory *memory, int rows, unsigned char blamed[N]) {
    float least = INFINITY;
    for (int i = 0; i < N; i++) least = fminf(least, memory->lead[i]);
    for (int i = 0; i < N; i++)
        blamed[i] =
            memory->faulty_rows >= rows && memory->lead[i] - least <= margin(memory->explained);
}

static int overlap(const unsigned char a[N], const unsigned char b[N]) {
    int any = 0;
    for (int i = 0; i < N; i++) any |= a[i] & b[i];
    return any;
}

static void remember(airdata_memory *memory, const unsigned char suspects[N], const float misfit[N],
                     int best, float explained) {
    unsigned char blamed[N];
    recall(memory, 1, blamed);
    memory->faulty_rows =
        overlap(blamed, suspects) ? memory->faulty_rows + (memory->faulty_rows < 32) : 1;
    memory->quiet_rows = 0;
    const float share = 1 / (float)memory->faulty_rows;
    memory->explained += share * (clip(explained, 0, 1e3f) - memory->explained);
    for (int i = 0; i < N; i++)
        memory->lead[i] += share * (clip(misfit[i] - misfit[best], 0, 100) - memory->lead[i]);
}

/* If the suspects include a port that recent rows blame, they become just those ports. */
static int narrow(const problem *p, const airdata_memory *memory, unsigned char suspects[N]) {
    unsigned char blamed[N];
    recall(memory, ROWS_TO_BLAME, blamed);
    if (!overlap(blamed, suspects)) return 0;
    for (int i = 0; i < N; i++) suspects[i] = blamed[i] & p->used[i];
    return 1;
}

/* A reading is dropped only while another is spare to check the rest. Returns whether they were. */
static int leave_out(problem *p, answer *a, const port_tests *tests,
                     const unsigned char suspects[N], airdata_port port[N]) {
    const int count = count_of(suspects), spare = spare_readings(p);
    for (int i = 0; i < N; i++)
        if (suspects[i]) port[i] = count > 1 ? AIRDATA_PORT_SUSPECT : AIRDATA_PORT_FAILED;
    if (count > spare || spare < 2) return 0;
    for (int i = 0; i < N; i++) p->used[i] &= !suspects[i];
    solve_cold(p, a);
    for (int i = 0; i < N; i++)
        if (suspects[i] && count > 1) widen(a, tests->x[i], 0.5f);
    return 1;
}

/* For a row that only a port's own test fails, as sound rows do now and then. Its suspects are left
 * out, or kept with sigmas that cover the failure of any, whichever says more of the flow. */
static void drop_stray(problem *p, answer *a, const port_tests *tests, float most,
                       airdata_port port[N]) {
    unsigned char suspects[N];
    airdata_port marked[N];
    problem rest = *p;
    answer kept = *a, without;
    float gain = 0;
    for (int i = 0; i < N; i++) {
        suspects[i] = p->used[i] && most - tests->explained[i] <= margin(most);
        marked[i] = port[i];
    }
    const int can = leave_out(&rest, &without, tests, suspects, marked);
    for (int i = 0; i < N; i++) {
        const float lead = most - tests->explained[i];
        const float rival = lead < RULED_OUT ? 1 / sqrtf(fmaxf(lead, 1)) : 0;
        widen(&kept, tests->x[i], suspects[i] ? 1 : rival);
        if (can) widen(&without, tests->x[i], suspects[i] ? 0.5f : rival);
    }
    for (int k = ALPHA; can && k <= Q; k++)
        gain += (square(kept.sigma[k]) - square(without.sigma[k])) / square(a->sigma[k]);
    *a = kept;
    if (gain > 0 && is_covered(p, without.best.x)) {
        *a = without;
        *p = rest;
        for (int i = 0; i < N; i++) port[i] = marked[i];
    }
}

/* For a row whose chi-square passes. Returns 0 if it has a fault that cannot be removed. */
static int drop_marginal(problem *p, answer *a, const airdata_memory *memory,
                         airdata_port port[N]) {
    unsigned char near[N], blamed[N];
    port_tests tests;
    const float most = test_ports(p, &a->best, &tests);
    for (int i = 0; i < N; i++)
        near[i] = p->used[i] && most > W_SQUARED && tests.explained[i] >= most - RULED_OUT;
    if (narrow(p, memory, near)) return leave_out(p, a, &tests, near, port);
    /* While a fault lasts, a row in which it passes the test still has it. */
    recall(memory, ROWS_TO_BLAME, blamed);
    for (int i = 0; i < N; i++)
        if (blamed[i]) widen(a, tests.x[i], 1);
    if (most > W_SQUARED) drop_stray(p, a, &tests, most, port);
    return 1;
}

static int passes(const problem *p, const answer *a) {
    return a->best.chi_square <= limit(spare_readings(p));
}

/* Leaves out the ports that explain a misfit, and says whether what is left can be trusted. */
static airdata_status screen(problem *p, answer *a, airdata_memory *memory, airdata_port port[N]) {
    for (int fault = 0; fault < MOST_FAULTS; fault++) {
        const int spare = spare_readings(p), fits = passes(p, a);
        unsigned char suspects[N];
        port_tests tests;
        float misfit[N];
        if (spare < 2 || (fits && test_ports(p, &a->best, &tests) <= limit(1))) break;
        const int best = leave_each_out(p, &a->best, &tests, misfit);
        if (best < 0) break;
        for (int i = 0; i < N; i++)
            suspects[i] = misfit[i] <= fminf(limit(spare - 1), misfit[best] + RULED_OUT);
        if (!suspects[best]) {
            /* Two ports may explain it. Go on only if there is plenty left to test by. */
            if (fits || spare < 4) break;
            suspects[best] = 1;
        } else if (may_be_beyond(p, &a->best, &tests, best)) {
            if (fits && is_covered(p, a->best.x)) break;
            return AIRDATA_OUTSIDE_MODEL;
        } else if (fault == 0) {
            remember(memory, suspects, misfit, best, tests.explained[best]);
            if (!narrow(p, memory, suspects) && fits) break;
        } else if (fits) {
            break;
        }
        if (!leave_out(p, a, &tests, suspects, port)) return AIRDATA_POOR_FIT;
        if (count_of(suspects) > 1) return passes(p, a) ? AIRDATA_OK : AIRDATA_POOR_FIT;
    }
    if (!passes(p, a)) return AIRDATA_POOR_FIT;
    if (is_covered(p, a->best.x) && !drop_marginal(p, a, memory, port)) return AIRDATA_POOR_FIT;
    return passes(p, a) ? AIRDATA_OK : AIRDATA_POOR_FIT;
}

/* ---- One row ---- */

/* Returns whether there is enough to solve. */
static int pose(const airdata_input *in, problem *p, airdata_port port[N]) {
    p->line = AIRDATA_DIFFERENTIAL ? in->reference_pa : 0;
    p->aided = in->aided != 0;
    for (int i = 0; i < N; i++) {
        const float read = in->pressure_pa[i];
        port[i] = AIRDATA_PORT_USED;
        if (!(fabsf(read) < 1e8f) || p->line + read < -5 * TRANSDUCERS[i].fixed)
            port[i] = AIRDATA_PORT_MISSING;
        else if (fabsf(read) >= TRANSDUCERS[i].full_scale)
            port[i] = AIRDATA_PORT_SATURATED;
        p->used[i] = port[i] == AIRDATA_PORT_USED;
        p->reading[i] = p->used[i] ? read : 0;
    }
    if (!(p->line >= 0 && p->line < 1e8f) || (p->aided && !(in->mach > 1e-3f && in->mach < 1e3f)))
        return 0;
    const float error = STATIC_PRIOR > 0 ? STATIC_PRIOR : fmaxf(2 * MACH_ERROR, 1e-5f);
    p->ratio = p->aided ? 2 / (GAMMA * square(in->mach)) : 0;
    p->ratio_sigma = p->aided ? error * p->ratio : UNAIDED_RATIO_SIGMA;
    p->mach_error = p->aided && STATIC_PRIOR > 0 ? MACH_ERROR : 0;
    return spare_readings(p) >= 0;
}

/* Whether the readings differ by more than their noise. */
static int is_flowing(const problem *p) {
    float weight[N], total = 0, scatter = 0;
    for (int i = 0; i < N; i++) {
        const transducer *t = &TRANSDUCERS[i];
        const float noise = hypotf(t->noise, (t->noise_fraction + 1e-6f) * p->reading[i]);
        weight[i] = p->used[i] ? 1 / (square(noise) + 1e-12f) : 0;
        total += weight[i];
    }
    const float mean = dot(weight, p->reading, N) / total;
    for (int i = 0; i < N; i++) scatter += weight[i] * square(p->reading[i] - mean);
    return scatter > limit(count_of(p->used) - 1) && p->line + mean > 0;
}

static airdata_status estimate(problem *p, airdata_memory *memory, airdata_output *out) {
    answer a;
    float step[UNKNOWNS] = {0};
    if (!solve_warm(p, memory, &a)) solve_cold(p, &a);
    const airdata_status screened = screen(p, &a, memory, out->port);
    const float *x = a.best.x;
    if (screened == AIRDATA_OK) cover_other_machs(p, &a);
    const int sharp =
        a.sigma[ALPHA] <= 5 * DEGREE && a.sigma[BETA] <= 5 * DEGREE && a.sigma[Q] <= 0.25f * x[Q];
    if (sharp && !is_covered(p, x)) return AIRDATA_OUTSIDE_MODEL;
    if (screened != AIRDATA_OK) return screened;
    if (!sharp) return AIRDATA_UNDETERMINED;

    /* The bound on p_inf would bias the rest. Only a table, which has no Cp beyond it, keeps it. */
    if (!p->aided && TABLE_MACHS == 0 && ratio_of(p, x) <= LEAST_RATIO)
        newton_step(p, &a.best, 0, step);
    for (int k = 0; k < UNKNOWNS; k++) {
        const float unit = k < Q ? DEGREE : 1;
        out->value[k] = (x[k] + step[k] + (k == STATIC ? p->line : 0)) / unit;
        out->sigma[k] = a.sigma[k] / unit;
    }
    memory->alpha = x[ALPHA];
    memory->beta = x[BETA];
    if (out->value[STATIC] >= 3 * out->sigma[STATIC]) return AIRDATA_OK;
    out->value[STATIC] = NAN;
    return AIRDATA_STATIC_UNOBSERVABLE;
}

airdata_status airdata_solve(const airdata_input *in, airdata_memory *memory, airdata_output *out) {
    airdata_memory none = {0};
    problem p;
    if (!memory) memory = &none;
    for (int k = 0; k < UNKNOWNS; k++) out->value[k] = out->sigma[k] = NAN;
    if (!pose(in, &p, out->port))
        out->status = AIRDATA_TOO_FEW_READINGS;
    else
        out->status = is_flowing(&p) ? estimate(&p, memory, out) : AIRDATA_NO_FLOW;
    memory->warm = out->status <= AIRDATA_STATIC_UNOBSERVABLE;
    if (memory->quiet_rows < ROWS_TO_FORGET)
        memory->quiet_rows++;
    else
        memory->faulty_rows = 0;
    return out->status;
}

const char *airdata_status_name(airdata_status status) {
    static const char *const names[] = {
        "ok",       "static_unobservable", "too_few_readings", "no_flow",
        "poor_fit", "undetermined",        "outside_model"};
    return (unsigned)status <= AIRDATA_OUTSIDE_MODEL ? names[status] : "";
}

const char *airdata_port_name(int port) { return port >= 0 && port < N ? PORT_NAMES[port] : ""; }
