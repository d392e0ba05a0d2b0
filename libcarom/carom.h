/* carom: minimisation between bounds, lower <= x <= upper.
 *
 * Build the library from the root of the repository with
 *
 *     go build -buildmode=c-shared -o libcarom.so ./libcarom
 *
 * Compatibility. Nothing declared here will be removed or changed. Later
 * versions may add functions, flags, settings and codes, and add fields at the
 * end of a struct. Only the library allocates structs, so never copy one.
 *
 * Memory. No function changes the arrays that it is given, or keeps them after
 * it returns. A constructor stores a new object through its last argument, or
 * NULL if it fails. carom_free releases every kind of object.
 *
 * Threads. Calls may run at the same time and share objects, unless one of them
 * changes or frees the object. A solver, and an operator or an objective with
 * callbacks, serve one call at a time, and refuse a second.
 *
 * Callbacks. A call makes them one at a time. Each returns zero to go on, and
 * must return: no longjmp, and no C++ exception. Its pointers last until then.
 *
 * Signals. Go interrupts its own threads with SIGURG, on which PETSc and some
 * other libraries abort. Beside one of those, add to the command above
 *
 *     -ldflags=-X=runtime.godebugDefault=asyncpreemptoff=1
 *
 * Processes. The child of a fork must not call the library if its parent had
 * loaded it, and dlclose must not unload it.
 */
#ifndef CAROM_H
#define CAROM_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Codes ---- */

/* Every function that returns an int returns one of these. After a negative
 * code there is no result. After a positive one the result has the best point
 * that was found. A solve returns CAROM_OK only if its point is optimal. */
enum {
    CAROM_OK = 0,

    CAROM_UNBOUNDED = 1,       /* there is no minimum; see the result's ray */
    CAROM_ITERATION_LIMIT = 2, /* "max_iter" was reached */
    CAROM_TIME_LIMIT = 3,      /* "timeout" passed */
    CAROM_CANCELED = 4,        /* by the token or the progress callback */
    CAROM_STALLED = 5,         /* no step helps, and "tol" is not met */
    CAROM_NUMERICAL_ERROR = 6, /* a value became NaN or overflowed */

    CAROM_ERROR_INPUT = -1,    /* an argument is wrong */
    CAROM_ERROR_MEMORY = -2,   /* the problem would not fit in memory */
    CAROM_ERROR_CALLBACK = -3, /* an operator's or an objective's callback failed */
    CAROM_ERROR_CANCELED = -4, /* canceled before there was any point */
    CAROM_ERROR_INTERNAL = -5  /* a fault in carom */
};

/* Says why the calling thread's last code other than CAROM_OK was returned, in
 * UTF-8. The text lasts until the thread's next call of the library. */
const char *carom_message(void);

/* Releases any object that the library returned. NULL is ignored. */
int carom_free(const void *object);

/* ---- Cancellation ---- */

/* A token lets one thread stop the calls of others. Where a function takes a
 * token, it may be NULL. */
typedef struct carom_token carom_token;

int carom_token_new(carom_token **out);

/* Stops every call that has this token, now or later, and does not wait for
 * them. It must not be called from a signal handler. */
int carom_token_cancel(carom_token *token);

/* ---- Operators ---- */

/* A matrix: the H of a quadratic, or the A of least squares. */
typedef struct carom_operator carom_operator;

/* Flags for the constructors, to be joined with |. */
enum {
    /* The matrix is an H. Both triangles must be given, and agree up to
     * rounding. Without this flag it is an A. */
    CAROM_SYMMETRIC = 1,
    /* The entries are stored column by column, as in Fortran, Eigen and CSC. */
    CAROM_BY_COLUMNS = 2,
    /* A sparse matrix's starts and indices count from one. */
    CAROM_ONE_BASED = 4
};

/* A matrix of rows * cols values. */
int carom_operator_dense(int64_t rows, int64_t cols, int flags, const double *values, carom_operator **out);

/* A matrix in compressed rows. Row i has values[k] in column indices[k], for
 * starts[i] <= k < starts[i + 1], in any order. Repeated entries add up. */
int carom_operator_csr32(int64_t rows, int64_t cols, int flags, const int32_t *starts, const int32_t *indices,
                         const double *values, carom_operator **out);
int carom_operator_csr64(int64_t rows, int64_t cols, int flags, const int64_t *starts, const int64_t *indices,
                         const double *values, carom_operator **out);

/* Sets every element of dst from x. The two do not overlap. */
typedef int (*carom_vector_fn)(void *data, double *dst, const double *x);

/* A matrix known by its products: apply sets dst = Ax, and transpose dst = A'x.
 * With CAROM_SYMMETRIC, transpose is not used and may be NULL. */
int carom_operator_callback(int64_t rows, int64_t cols, int flags, carom_vector_fn apply, carom_vector_fn transpose,
                            void *data, carom_operator **out);

/* Declares that H is a stencil on a grid with shape[a] nodes along each of one
 * to three axes, the first varying fastest, which brings multigrid. Each node
 * has `components` unknowns, adjacent in the numbering. The claim is checked
 * with a few products. */
int carom_operator_set_grid(carom_operator *h, int axes, const int64_t *shape, int components,
                            const carom_token *token);

/* Describes H's unknowns to algebraic multigrid, which needs that for elastic
 * bodies. There are `components` to a node, adjacent in the numbering; 0 leaves
 * that to be found. coords has `dim` coordinates for each of the nodes, node
 * after node. near_null has `vectors` vectors that H nearly annihilates, one
 * after another. Either array may be NULL. */
int carom_operator_set_mesh(carom_operator *h, int components, int64_t nodes, int dim, const double *coords,
                            int vectors, const double *near_null);

/* Declares that H has no negative eigenvalue. A solve believes it. */
int carom_operator_set_semidefinite(carom_operator *h);

/* ---- Smooth objectives ---- */

/* A twice differentiable function. Its callbacks are called only at points
 * within the bounds, and may give NaN or infinity where it is not defined. */
typedef struct carom_objective carom_objective;

/* Stores the Hessian at x, a new operator with CAROM_SYMMETRIC, in *out. The
 * library frees it, and uses it until the next call. */
typedef int (*carom_hessian_fn)(void *data, carom_operator **out, const double *x);

/* Sets both *value and the n elements of gradient. */
typedef int (*carom_combined_fn)(void *data, double *value, double *gradient, const double *x);

/* A function of n variables. `value` sets dst[0], and `gradient` n elements.
 * Either may be NULL if a combined callback is then set. With no gradient at all,
 * it comes from differences, for two values a variable. All of an objective's
 * callbacks get this `data`. */
int carom_objective_new(int64_t n, carom_vector_fn value, carom_vector_fn gradient, void *data, carom_objective **out);

/* The combined callback is used in place of value or gradient, or both, if NULL. */
int carom_objective_set_combined(carom_objective *f, carom_combined_fn value_and_gradient);

/* Without a Hessian, curvature comes from L-BFGS and from differences of the gradient. */
int carom_objective_set_hessian(carom_objective *f, carom_hessian_fn hessian);

/* ---- Settings and progress ---- */

/* Where a function takes settings, NULL gives the defaults. */
typedef struct carom_settings carom_settings;

int carom_settings_new(carom_settings **out);

/* Zero restores a default.
 *
 *   "tol"             the residual to reach, 1e-8
 *   "max_iter"        the most Newton steps, 10,000
 *   "timeout"         in seconds; none
 *   "threads"         all cores; it changes no bit of the result
 *   "damping"         carom_least_squares adds damping^2 |x|^2 / 2
 *   "lbfgs_memory"    carom_minimize uses only L-BFGS, and stores so many steps
 *   "check_gradient"  if 1, carom_minimize first tests the gradient
 */
int carom_settings_set_number(carom_settings *s, const char *name, double value);

/*   "method"   "auto", "reflective" or "activeset"
 *   "precond"  "auto", "none", "jacobi", "chebyshev", "ic", "cholesky", "multigrid" or "amg"
 */
int carom_settings_set_text(carom_settings *s, const char *name, const char *value);

/* The best point so far. */
typedef struct carom_progress {
    int64_t level; /* zero on the given problem, and counts up on coarser grids */
    int64_t n;     /* the number of variables on this level */
    const double *x;
    double objective, residual, seconds;
    int64_t iterations, cg_iterations;
} carom_progress;

/* Called at the start and after each step. Any value but zero ends the solve
 * with CAROM_CANCELED. */
typedef int (*carom_progress_fn)(void *data, const carom_progress *progress);

int carom_settings_set_progress(carom_settings *s, carom_progress_fn progress, void *data);

/* ---- Solving ---- */

typedef struct carom_result {
    int64_t n;
    const double *x;        /* feasible; if optimal, exactly on the bounds that hold it */
    const double *gradient; /* at x; on a bound, the multiplier */
    const double *ray;      /* if unbounded, a direction of unlimited descent; else NULL */
    double objective;
    double residual;      /* the projected gradient, on the scale of "tol" */
    double residual_norm; /* |Ax - b|, from least squares */
    double seconds;
    int64_t digits;             /* correct in an optimal x, relative to its largest element; an estimate */
    int64_t at_lower, at_upper; /* variables on their bounds */
    int64_t iterations, cg_iterations, products, value_calls, gradient_calls;
    const char *status;   /* "optimal", "unbounded", "iteration_limit", ... */
    const char *verified; /* "global_minimum", "local_minimum", "free_curvature" or "unverified" */
    const char *precond;  /* the preconditioner in use at the end */
    const char *message;  /* why x is not optimal, or "" */
    const char *notes;    /* anything unusual, a line each, or "" */
} carom_result;

/* Below, c, lower, upper and start have an element for each variable. Each may
 * be NULL: for zero, no bound, and a cold start. A bound may be infinite. */

/* Minimises c'x + x'Hx/2: globally if H is semidefinite, and else locally. */
int carom_solve(const carom_operator *h, const double *c, const double *lower, const double *upper,
                const double *start, const carom_settings *settings, const carom_token *token,
                const carom_result **out);

/* Minimises |Ax - b|^2 / 2. A may have any shape and rank. */
int carom_least_squares(const carom_operator *a, const double *b, const double *lower, const double *upper,
                        const double *start, const carom_settings *settings, const carom_token *token,
                        const carom_result **out);

/* The outcome of a fit to many right-hand sides. */
typedef struct carom_batch_result {
    int64_t n, count;
    const double *x;  /* n * count values, stored as B is: a column for each right-hand side */
    const int *codes; /* for each right-hand side: CAROM_OK, or a positive code */
    const double *objectives, *residual_norms; /* for each; NaN if the solve was stopped before it */
    double seconds;
    int64_t iterations;           /* of them all */
    const char *status, *message; /* of the first that is not optimal; else "optimal" and "" */
} carom_batch_result;

/* Fits each of the `count` columns of B, with the same A and bounds, much faster
 * than a loop would. B is stored row by row, unless flags is CAROM_BY_COLUMNS.
 * start is one vector. "max_iter" is for each column and "timeout" for all, and
 * the settings must have no progress callback. The code is that of the first
 * column that is not optimal. */
int carom_least_squares_batch(const carom_operator *a, int64_t count, int flags, const double *b,
                              const double *lower, const double *upper, const double *start,
                              const carom_settings *settings, const carom_token *token,
                              const carom_batch_result **out);

/* Finds a local minimiser of f. */
int carom_minimize(const carom_objective *f, const double *lower, const double *upper, const double *start,
                   const carom_settings *settings, const carom_token *token, const carom_result **out);

/* A solver takes a sequence of problems with one H, such as time steps. It keeps
 * its work vectors and the preconditioner's analysis. */
typedef struct carom_solver carom_solver;

/* Takes h and the settings as they are now. Both may then be freed. */
int carom_solver_new(const carom_operator *h, const carom_settings *settings, carom_solver **out);

/* As carom_solve, but a NULL start means the last solution. */
int carom_solver_solve(carom_solver *s, const double *c, const double *lower, const double *upper,
                       const double *start, const carom_token *token, const carom_result **out);

/* Replaces H by one of the same size, which may then be freed. The last solution
 * is kept, and so is the analysis if the entries are in the same places. */
int carom_solver_update(carom_solver *s, const carom_operator *h);

/* Forgets the last solution. */
int carom_solver_reset(carom_solver *s);

/* The outcome of a solve with one preconditioner. */
typedef struct carom_comparison {
    const struct carom_comparison *next; /* NULL after the last */
    const char *precond;
    const char *message;        /* why there is no optimal point, or "" */
    const carom_result *result; /* without its vectors; NULL if the preconditioner cannot serve H */
    int64_t bytes;              /* the memory that the solver held at the end */
    int64_t samples;            /* the length of the history, which follows */
    const double *seconds, *residuals;
} carom_comparison;

/* Solves once with each preconditioner in a list such as "jacobi,amg", or with
 * all if that is NULL. Freeing the first comparison frees the rest, and their
 * results. */
int carom_compare(const carom_operator *h, const double *c, const double *lower, const double *upper,
                  const double *start, const char *preconds, const carom_settings *settings,
                  const carom_token *token, const carom_comparison **out);

#ifdef __cplusplus
}
#endif

#endif
