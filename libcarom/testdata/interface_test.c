/* Tests what only a caller in C can reach. The Python package's tests cover the
 * rest. Each expected value is a closed form. */
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <carom.h>

static int failures;

#define EXPECT(condition) \
    ((condition) ? (void)0 : (void)(failures++, printf("line %d: %s: %s\n", __LINE__, #condition, carom_message())))
#define OK(call) EXPECT((call) == CAROM_OK)
#define REFUSED(call, words) EXPECT((call) == CAROM_ERROR_INPUT && strstr(carom_message(), words))

/* With x >= 0 the minimiser is (1, 0), where the gradient is (0, 4). */
static const double H[] = {2, 1, 1, 2}, C[] = {-2, 3}, ZERO[] = {0, 0};

static int near(double got, double want) { return fabs(got - want) <= 1e-7; }

static void expect_minimiser(const carom_result *r) {
    EXPECT(r && r->n == 2 && near(r->x[0], 1) && r->x[1] == 0 && near(r->gradient[1], 4) && near(r->objective, -1));
    EXPECT(r && r->at_lower == 1 && !r->ray && !strcmp(r->status, "optimal") && !strcmp(r->message, ""));
    OK(carom_free(r));
}

static void expect_solves(carom_operator *h) {
    const carom_result *r;
    OK(carom_solve(h, C, ZERO, NULL, NULL, NULL, NULL, &r));
    expect_minimiser(r);
    OK(carom_free(h));
}

static carom_operator *dense_h(void) {
    carom_operator *h;
    OK(carom_operator_dense(2, 2, CAROM_SYMMETRIC, H, &h));
    return h;
}

/* data, if not NULL, is the code to return. */
static int product(void *data, double *dst, const double *x) {
    dst[0] = 2 * x[0] + x[1];
    dst[1] = x[0] + 2 * x[1];
    return data ? *(int *)data : 0;
}

static void test_sparse_layouts(void) {
    const int32_t starts[] = {0, 3, 5}, indices[] = {1, 0, 0, 0, 1};
    const int64_t from_one[] = {1, 4, 6}, indices_from_one[] = {2, 1, 1, 1, 2};
    const double values[] = {1, 1.5, 0.5, 1, 2};
    carom_operator *h;
    OK(carom_operator_csr32(2, 2, CAROM_SYMMETRIC, starts, indices, values, &h));
    expect_solves(h);
    OK(carom_operator_csr64(2, 2, CAROM_SYMMETRIC | CAROM_ONE_BASED, from_one, indices_from_one, values, &h));
    expect_solves(h);

    const int32_t falling[] = {0, 3, 2}, outside[] = {1, 0, 0, 0, 2};
    REFUSED(carom_operator_csr64(2, 2, CAROM_SYMMETRIC, from_one, indices_from_one, values, &h), "starts[0]");
    REFUSED(carom_operator_csr32(2, 2, 0, falling, indices, values, &h), "starts[2]");
    REFUSED(carom_operator_csr32(2, 2, CAROM_SYMMETRIC, starts, outside, values, &h), "outside");
    REFUSED(carom_operator_csr32(2, 2, 0, starts, NULL, values, &h), "NULL");
    EXPECT(h == NULL);
}

static void test_bad_arguments(void) {
    carom_operator *h = dense_h(), *a;
    carom_settings *s;
    const carom_result *r;
    REFUSED(carom_operator_dense(0, 2, 0, H, &a), "rows");
    REFUSED(carom_operator_dense(INT64_C(1) << 40, INT64_C(1) << 40, 0, H, &a), "no array");
    REFUSED(carom_operator_dense(2, 2, 64, H, &a), "flags");
    REFUSED(carom_operator_dense(2, 2, 0, NULL, &a), "NULL");
    REFUSED(carom_operator_dense(2, 2, 0, H, NULL), "NULL");
    REFUSED(carom_operator_callback(2, 2, 0, product, NULL, NULL, &a), "transpose");
    REFUSED(carom_operator_set_grid(h, 4, NULL, 1, NULL), "axes");
    REFUSED(carom_solve(NULL, C, NULL, NULL, NULL, NULL, NULL, &r), "NULL");
    REFUSED(carom_least_squares(h, C, NULL, NULL, NULL, NULL, NULL, &r), "CAROM_SYMMETRIC");
    OK(carom_operator_dense(2, 2, 0, H, &a));
    REFUSED(carom_solve(a, C, NULL, NULL, NULL, NULL, NULL, &r), "CAROM_SYMMETRIC");

    OK(carom_settings_new(&s));
    REFUSED(carom_settings_set_number(s, "tolerance", 1), "timeout, tol");
    REFUSED(carom_settings_set_number(s, "tol", NAN), "tol");
    REFUSED(carom_settings_set_number(s, "max_iter", 1.5), "whole");
    REFUSED(carom_settings_set_text(s, NULL, NULL), "unknown");
    REFUSED(carom_solve((void *)s, C, NULL, NULL, NULL, NULL, NULL, &r), "another kind");

    OK(carom_free(h) | carom_free(a) | carom_free(s) | carom_free(NULL));
    REFUSED(carom_solve(h, C, NULL, NULL, NULL, NULL, NULL, &r), "freed");
    REFUSED(carom_free(h), "freed");
}

static void test_a_problem_beyond_memory(void) {
    const int64_t starts[] = {0, 0};
    carom_operator *a;
    EXPECT(carom_operator_csr64(1, INT64_C(1) << 50, 0, starts, NULL, NULL, &a) == CAROM_ERROR_MEMORY);
}

static int stop_at_once(void *data, const carom_progress *p) { return data == (void *)1 && p->n == 2; }

static void test_codes_with_a_result(void) {
    carom_operator *h = dense_h(), *concave;
    carom_settings *s;
    carom_token *token;
    const carom_result *r;
    OK(carom_settings_new(&s) | carom_settings_set_progress(s, stop_at_once, (void *)1));
    EXPECT(carom_solve(h, C, ZERO, NULL, NULL, s, NULL, &r) == CAROM_CANCELED && r->x[0] >= 0);
    OK(carom_free(r));

    OK(carom_token_new(&token) | carom_token_cancel(token));
    EXPECT(carom_solve(h, C, ZERO, NULL, NULL, NULL, token, &r) == CAROM_CANCELED && !strcmp(r->status, "canceled"));
    OK(carom_free(r));

    const int64_t shape[] = {2};
    EXPECT(carom_operator_set_grid(h, 1, shape, 1, token) == CAROM_ERROR_CANCELED);

    OK(carom_operator_dense(1, 1, CAROM_SYMMETRIC, C, &concave));
    EXPECT(carom_solve(concave, NULL, ZERO, NULL, NULL, NULL, NULL, &r) == CAROM_UNBOUNDED && r->ray[0] == 1);
    EXPECT(!strcmp(r->message, carom_message()));
    OK(carom_free(r) | carom_free(h) | carom_free(concave) | carom_free(s) | carom_free(token));
}

static void test_a_solver_outlives_its_arguments_and_a_failure(void) {
    int code = 7;
    carom_operator *h;
    carom_solver *solver;
    const carom_result *r;
    OK(carom_operator_callback(2, 2, CAROM_SYMMETRIC, product, NULL, &code, &h));
    OK(carom_solver_new(h, NULL, &solver));
    OK(carom_free(h));
    EXPECT(carom_solver_solve(solver, C, ZERO, NULL, NULL, NULL, &r) == CAROM_ERROR_CALLBACK && !r);
    EXPECT(strstr(carom_message(), "apply returned 7"));
    code = 0;
    OK(carom_solver_solve(solver, C, ZERO, NULL, NULL, NULL, &r));
    expect_minimiser(r);
    OK(carom_free(solver));
}

static int solve_again(void *data, double *dst, const double *x) {
    const carom_result *r;
    REFUSED(carom_solve(*(carom_operator **)data, C, NULL, NULL, NULL, NULL, NULL, &r), "another call");
    return product(NULL, dst, x);
}

static void test_callbacks_serve_one_call(void) {
    carom_operator *h;
    OK(carom_operator_callback(2, 2, CAROM_SYMMETRIC, solve_again, NULL, &h, &h));
    expect_solves(h);
}

static int value(void *data, double *dst, const double *x) {
    (void)data;
    *dst = x[0] * x[0] + x[0] * x[1] + x[1] * x[1] + C[0] * x[0] + C[1] * x[1];
    return 0;
}

static int gradient(void *data, double *dst, const double *x) {
    product(data, dst, x);
    dst[0] += C[0];
    dst[1] += C[1];
    return 0;
}

static int both(void *data, double *f, double *g, const double *x) { return value(data, f, x) | gradient(data, g, x); }

static int hessian(void *data, carom_operator **out, const double *x) {
    (void)data, (void)x;
    return carom_operator_callback(2, 2, CAROM_SYMMETRIC, product, NULL, NULL, out);
}

static int no_hessian(void *data, carom_operator **out, const double *x) {
    (void)data, (void)out, (void)x;
    return 0;
}

static void test_minimize(void) {
    carom_objective *f;
    const carom_result *r;
    OK(carom_objective_new(2, value, gradient, NULL, &f));
    OK(carom_minimize(f, NULL, NULL, NULL, NULL, NULL, &r));
    EXPECT(near(r->x[0], 7.0 / 3) && near(r->x[1], -8.0 / 3));
    OK(carom_free(r));
    OK(carom_objective_set_hessian(f, hessian));
    OK(carom_minimize(f, ZERO, NULL, NULL, NULL, NULL, &r));
    expect_minimiser(r);
    OK(carom_objective_set_hessian(f, no_hessian));
    REFUSED(carom_minimize(f, ZERO, NULL, NULL, NULL, NULL, &r), "hessian");
    OK(carom_free(f));

    OK(carom_objective_new(2, NULL, NULL, NULL, &f));
    REFUSED(carom_minimize(f, ZERO, NULL, NULL, NULL, NULL, &r), "Func");
    OK(carom_objective_set_combined(f, both));
    OK(carom_minimize(f, ZERO, NULL, NULL, NULL, NULL, &r));
    expect_minimiser(r);
    OK(carom_free(f));
}

/* With A = (1 0; 0 1; 1 1) and x >= 0, the right-hand sides (2, -1, 1) and
 * (2, 3, 5) have the solutions (1.5, 0) and (2, 3). */
static void test_batch(void) {
    const double A[] = {1, 0, 0, 1, 1, 1}, by_rows[] = {2, 2, -1, 3, 1, 5}, by_columns[] = {2, -1, 1, 2, 3, 5};
    carom_operator *a;
    carom_token *token;
    const carom_batch_result *r;
    OK(carom_operator_dense(3, 2, 0, A, &a));
    OK(carom_least_squares_batch(a, 2, 0, by_rows, ZERO, NULL, NULL, NULL, NULL, &r));
    EXPECT(r->n == 2 && r->count == 2 && near(r->x[0], 1.5) && near(r->x[1], 2) && r->x[2] == 0 && near(r->x[3], 3));
    EXPECT(r->codes[1] == CAROM_OK && near(r->objectives[0], 0.75) && near(r->residual_norms[1], 0));
    OK(carom_free(r));
    OK(carom_least_squares_batch(a, 2, CAROM_BY_COLUMNS, by_columns, ZERO, NULL, NULL, NULL, NULL, &r));
    EXPECT(near(r->x[0], 1.5) && r->x[1] == 0 && near(r->x[2], 2) && near(r->x[3], 3));
    OK(carom_free(r));

    OK(carom_token_new(&token) | carom_token_cancel(token));
    EXPECT(carom_least_squares_batch(a, 2, 0, by_rows, ZERO, NULL, NULL, NULL, token, &r) == CAROM_CANCELED);
    EXPECT(r->codes[1] == CAROM_CANCELED && !strcmp(r->status, "canceled"));
    OK(carom_free(r));

    REFUSED(carom_least_squares_batch(a, 0, 0, by_rows, NULL, NULL, NULL, NULL, NULL, &r), "right-hand sides");
    REFUSED(carom_least_squares_batch(a, 2, CAROM_SYMMETRIC, by_rows, NULL, NULL, NULL, NULL, NULL, &r), "flag");
    REFUSED(carom_least_squares_batch(a, 2, 0, NULL, NULL, NULL, NULL, NULL, NULL, &r), "B is NULL");
    OK(carom_free(a) | carom_free(token));
}

static void *fail_otherwise(void *unused) {
    EXPECT(!strcmp(carom_message(), ""));
    REFUSED(carom_token_cancel(NULL), "token");
    return unused;
}

static void test_each_thread_has_its_message(void) {
    pthread_t other;
    REFUSED(carom_solver_reset(NULL), "solver");
    EXPECT(!pthread_create(&other, NULL, fail_otherwise, NULL) && !pthread_join(other, NULL));
    EXPECT(strstr(carom_message(), "solver"));
}

int main(void) {
    test_sparse_layouts();
    test_bad_arguments();
    test_a_problem_beyond_memory();
    test_codes_with_a_result();
    test_a_solver_outlives_its_arguments_and_a_failure();
    test_callbacks_serve_one_call();
    test_minimize();
    test_batch();
    test_each_thread_has_its_message();
    return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
