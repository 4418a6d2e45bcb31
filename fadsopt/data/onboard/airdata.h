/* Air data from flush ports, for one layout. Written by `fadsopt export`.
 *
 * This is NOT qualified flight software. Review it and test it on your own target.
 */
#ifndef AIRDATA_H
#define AIRDATA_H

#include "airdata_layout.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Only the first two come with numbers. With any other, every number is NaN. */
typedef enum {
    AIRDATA_OK,
    AIRDATA_STATIC_UNOBSERVABLE, /* static_pa is below 3 of its sigmas, and so is NaN */
    AIRDATA_TOO_FEW_READINGS,    /* or the Mach number or the line's pressure is missing */
    AIRDATA_NO_FLOW,             /* the readings are equal, within their noise */
    AIRDATA_POOR_FIT,            /* no flow fits them, or a fault cannot be removed */
    AIRDATA_UNDETERMINED,        /* a sigma is above 5 degrees, or above a quarter of q */
    AIRDATA_OUTSIDE_MODEL        /* the flow is beyond the table's angles or Mach numbers */
} airdata_status;

typedef enum {
    AIRDATA_PORT_USED,
    AIRDATA_PORT_MISSING, /* NaN, infinite, or a negative absolute pressure */
    AIRDATA_PORT_SATURATED,
    AIRDATA_PORT_FAILED, /* it disagrees with the others */
    AIRDATA_PORT_SUSPECT /* one of these has failed, and none of them is used */
} airdata_port;

typedef struct {
    float pressure_pa[AIRDATA_PORTS]; /* differences from the line, if AIRDATA_DIFFERENTIAL */
    float reference_pa;               /* that line's absolute pressure */
    int aided;                        /* whether `mach` is given; see AIRDATA_DESIGNED_AIDED */
    float mach;
} airdata_input;

typedef struct {
    float value[4]; /* alpha and beta in degrees; q and the static pressure in Pa */
    float sigma[4];
    airdata_status status;
    airdata_port port[AIRDATA_PORTS];
} airdata_output;

/* What one call leaves for the next. Set all of it to 0 for a cold start. */
typedef struct {
    int warm;
    float alpha, beta;
    int faulty_rows, quiet_rows;
    float explained, lead[AIRDATA_PORTS];
} airdata_memory;

/* `memory` may be NULL. Calls that do not share it may run at the same time. */
airdata_status airdata_solve(const airdata_input *in, airdata_memory *memory, airdata_output *out);

const char *airdata_status_name(airdata_status status);
const char *airdata_port_name(int port);

#ifdef __cplusplus
}
#endif
#endif
