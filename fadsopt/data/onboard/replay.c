/* Runs a pressure file through airdata.c, as `fadsopt airdata` would.
 *
 *     cc -std=c99 -O2 *.c -lm -o replay
 *     ./replay < pressures.csv > air.csv
 *     ./replay --check < vectors.csv
 *
 * The file has commas, and the headers time_s, p1_pa, p2_pa and so on. A column `mach` aids the
 * fit, and differential transducers need reference_pa. --sigma adds the four sigmas to the output,
 * and --cold solves each row afresh. --check compares each row with its expected_* columns.
 */
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "airdata.h"

enum { LONGEST_LINE = 65536, MOST_CELLS = 2048 };

static const char *const QUANTITIES[] = {"alpha_deg", "beta_deg", "q_pa", "static_pa"};

typedef struct {
    char text[LONGEST_LINE], *cell[MOST_CELLS];
    int count, number;
} line;

/* Where each column is, or -1. */
typedef struct {
    int count, time, mach, reference, pressure[AIRDATA_PORTS], status, expected[4];
} columns;

static void fail(const line *at, const char *what, const char *detail) {
    fprintf(stderr, "replay: line %d: %s%s\n", at->number, what, detail);
    exit(2);
}

static char *trimmed(char *text) {
    char *end = text + strlen(text);
    while (isspace((unsigned char)*text) || *text == '"') text++;
    while (end > text && (isspace((unsigned char)end[-1]) || end[-1] == '"')) *--end = 0;
    return text;
}

/* Skips empty rows, and comments above the header. Returns 0 at the end. */
static int read_line(line *l) {
    char *next;
    do {
        if (!fgets(l->text, sizeof l->text, stdin)) return 0;
        l->number++;
        if (strlen(l->text) == sizeof l->text - 1) fail(l, "it is too long", "");
        next = l->text + (strncmp(l->text, "\xEF\xBB\xBF", 3) ? 0 : 3);
        next += strspn(next, " \t\r\n");
    } while (!next[strspn(next, ", \t\r\n")] || (*next == '#' && !l->count));
    for (l->count = 0; next;) {
        char *start = next;
        if (l->count == MOST_CELLS) fail(l, "it has too many cells", "");
        for (int quoted = 0; *next && (quoted || *next != ','); next++) quoted ^= *next == '"';
        if (*next)
            *next++ = 0;
        else
            next = NULL;
        l->cell[l->count++] = trimmed(start);
    }
    return 1;
}

static int find(const line *header, const char *prefix, const char *name, int needed) {
    char wanted[64];
    snprintf(wanted, sizeof wanted, "%s%s", prefix, name);
    for (int i = 0; i < header->count; i++)
        if (!strcmp(header->cell[i], wanted)) return i;
    if (needed) fail(header, "the header must have commas, and the column ", wanted);
    return -1;
}

static columns read_header(line *l, int check) {
    columns at;
    if (!read_line(l)) fail(l, "give a pressure file on the standard input", "");
    for (int i = 0; i < l->count; i++)
        for (char *c = l->cell[i]; *c; c++) *c = (char)tolower((unsigned char)*c);
    at.count = l->count;
    at.time = find(l, "", "time_s", 1);
    at.mach = find(l, "", "mach", 0);
    at.reference = find(l, "", "reference_pa", AIRDATA_DIFFERENTIAL);
    for (int i = 0; i <= AIRDATA_PORTS; i++) {
        char name[24];
        snprintf(name, sizeof name, "%d_pa", i + 1);
        if (i < AIRDATA_PORTS)
            at.pressure[i] = find(l, "p", name, 1);
        else if (find(l, "p", name, 0) >= 0)
            fail(l, "this code is for fewer ports, and has no p", name);
    }
    at.status = find(l, "expected_", "status", check);
    for (int k = 0; k < 4; k++) at.expected[k] = find(l, "expected_", QUANTITIES[k], check);
    return at;
}

/* NaN for an empty cell, or a column that the file lacks. */
static double number(const line *l, int column) {
    char *end;
    if (column < 0 || !*l->cell[column]) return NAN;
    const double value = strtod(l->cell[column], &end);
    if (*end) fail(l, "leave a missing reading empty; this is not a number: ", l->cell[column]);
    return fabs(value) < 1e30 ? value : (double)NAN;
}

static void print_number(double value, int figures, const char *before) {
    fputs(before, stdout);
    if (isfinite(value)) printf("%.*g", figures, value);
}

static void print_rejected(const airdata_output *out) {
    int count = 0;
    for (int i = 0; i < AIRDATA_PORTS; i++) {
        const char *name = airdata_port_name(i);
        if (out->port[i] == AIRDATA_PORT_USED) continue;
        putchar(count ? ' ' : '"');
        if (!count++ && strchr("=+-@", *name)) putchar('\''); /* no formula for a spreadsheet */
        for (; *name; name++) {
            if (*name == '"') putchar('"');
            putchar(*name);
        }
    }
    if (count) putchar('"');
}

static void print_row(double time, const airdata_output *out, int sigma) {
    print_number(time, 15, "");
    for (int k = 0; k < 4; k++) print_number(out->value[k], 8, ",");
    putchar(',');
    print_rejected(out);
    printf(",%s", airdata_status_name(out->status));
    for (int k = 0; sigma && k < 4; k++) print_number(out->sigma[k], 6, ",");
    putchar('\n');
}

/* The same status, and each value within a quarter of its sigma. */
static int is_expected(const line *l, const columns *at, const airdata_output *out) {
    int same = !strcmp(l->cell[at->status], airdata_status_name(out->status));
    for (int k = 0; k < 4; k++) {
        const float expected = (float)number(l, at->expected[k]);
        same &= isnan(expected) || fabsf(out->value[k] - expected) <= out->sigma[k] / 4;
    }
    if (!same) printf("Line %d differs from what is expected.\n", l->number);
    return same;
}

int main(int count, char **options) {
    int sigma = 0, cold = 0, check = 0, rows = 0, passed = 0;
    airdata_memory memory = {0};
    line l = {{0}, {0}, 0, 0};
    for (int i = 1; i < count; i++) {
        sigma |= !strcmp(options[i], "--sigma");
        cold |= !strcmp(options[i], "--cold");
        check |= !strcmp(options[i], "--check");
        if (sigma + cold + check < i) {
            fputs("usage: replay [--sigma] [--cold] [--check] < pressures.csv\n", stderr);
            return 2;
        }
    }
    const columns at = read_header(&l, check);
    if (!check) {
        fputs("time_s,alpha_deg,beta_deg,q_pa,static_pa,rejected,status", stdout);
        for (int k = 0; sigma && k < 4; k++) printf(",sigma_%s", QUANTITIES[k]);
        putchar('\n');
    }
    for (; read_line(&l); rows++) {
        airdata_input in;
        airdata_output out;
        if (l.count != at.count) fail(&l, "give it as many cells as the header has", "");
        for (int i = 0; i < AIRDATA_PORTS; i++)
            in.pressure_pa[i] = (float)number(&l, at.pressure[i]);
        in.reference_pa = (float)number(&l, at.reference);
        in.mach = (float)number(&l, at.mach);
        in.aided = at.mach >= 0;
        airdata_solve(&in, cold || check ? NULL : &memory, &out);
        if (check)
            passed += is_expected(&l, &at, &out);
        else
            print_row(number(&l, at.time), &out, sigma);
    }
    if (check) printf("%d of %d rows are as expected.\n", passed, rows);
    return fflush(stdout) || (check && (passed < rows || !rows));
}
