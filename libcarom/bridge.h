/* What the Go side needs beyond the public header. */
#ifndef CAROM_BRIDGE_H
#define CAROM_BRIDGE_H

#include <stdlib.h>

#include "carom.h"

/* Go's generic functions need complete types. No handle points at one. */
struct carom_operator { char unused; };
struct carom_objective { char unused; };
struct carom_settings { char unused; };
struct carom_token { char unused; };
struct carom_solver { char unused; };

/* Go cannot write const. With these names the prototypes that cgo generates are
 * the header's own, so the C compiler checks the one against the other. */
typedef const void const_void;
typedef const char const_char;
typedef const double const_double;
typedef const int32_t const_int32;
typedef const int64_t const_int64;
typedef const carom_operator const_operator;
typedef const carom_objective const_objective;
typedef const carom_settings const_settings;
typedef const carom_token const_token;
typedef const carom_result const_result;
typedef const carom_batch_result const_batch_result;
typedef const carom_comparison const_comparison;

/* Sets the calling thread's message, and takes over its memory. */
void bridge_set_message(char *message);

/* Go cannot call through a C pointer. */
static inline int bridge_vector(carom_vector_fn f, uintptr_t data, double *dst, const double *x) {
    return f((void *)data, dst, x);
}

static inline int bridge_combined(carom_combined_fn f, uintptr_t data, double *value, double *gradient, const double *x) {
    return f((void *)data, value, gradient, x);
}

static inline int bridge_hessian(carom_hessian_fn f, uintptr_t data, carom_operator **out, const double *x) {
    return f((void *)data, out, x);
}

static inline int bridge_progress(carom_progress_fn f, uintptr_t data, const carom_progress *progress) {
    return f((void *)data, progress);
}

#endif
