//go:build cgo

#include <pthread.h>
#include <string.h>

#include "bridge.h"

/* Each thread's message is under a key. A _Thread_local buffer would join Go's
 * own variable in static storage, of which dlopen has very little to give. */
static pthread_key_t key;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static int has_key;

static void make_key(void) { has_key = pthread_key_create(&key, free) == 0; }

const char *carom_message(void) {
    pthread_once(&once, make_key);
    const char *message = has_key ? pthread_getspecific(key) : NULL;
    return message ? message : "";
}

void bridge_set_message(char *message) {
    pthread_once(&once, make_key);
    char *old = has_key ? pthread_getspecific(key) : NULL;
    free(has_key && pthread_setspecific(key, message) == 0 ? old : message);
}
