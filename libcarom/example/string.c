/* A string sags under its own weight onto a table. H is known by its products.
 *
 *     go build -buildmode=c-shared -o libcarom.so ./libcarom
 *     cc -Ilibcarom libcarom/example/string.c -L. -lcarom -Wl,-rpath,. -o string
 */
#include <stdio.h>
#include <stdlib.h>

#include <carom.h>

enum { N = 999 };

/* dst = Hx, for the second difference. */
static int stiffness(void *data, double *dst, const double *x) {
    (void)data;
    for (int i = 0; i < N; i++) {
        dst[i] = 2 * x[i] - (i > 0 ? x[i - 1] : 0) - (i < N - 1 ? x[i + 1] : 0);
    }
    return 0;
}

static void check(int code) {
    if (code != CAROM_OK) {
        fprintf(stderr, "carom: %s\n", carom_message());
        exit(EXIT_FAILURE);
    }
}

int main(void) {
    static double c[N], lower[N];
    for (int i = 0; i < N; i++) {
        c[i] = 8e-6;
        lower[i] = -0.25;
    }

    carom_operator *h;
    const int64_t shape[] = {N};
    check(carom_operator_callback(N, N, CAROM_SYMMETRIC, stiffness, NULL, NULL, &h));
    check(carom_operator_set_grid(h, 1, shape, 1, NULL));

    const carom_result *result;
    check(carom_solve(h, c, lower, NULL, NULL, NULL, NULL, &result));
    printf("%s: the energy is %.6f, and x[124] = %.6f\n", result->status, result->objective, result->x[124]);

    carom_free(result);
    carom_free(h);
    return EXIT_SUCCESS;
}
