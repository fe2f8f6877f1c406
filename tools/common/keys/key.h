/* A key that has been read from its source, and the library's calls with one. */
#ifndef KEYS_KEY_H
#define KEYS_KEY_H

#include "fs/tephra.h"
#include "tools/common/keys/source.h"

enum { KEY_MOST_BYTES = 4096 };

/* All zeros is no key. */
struct loaded_key {
    struct key_source source;
    enum tephra_key_kind kind;
    uint8_t *bytes; /* In secret memory, or NULL if there is no key. */
    size_t length;
};

/* Reads the key, if the source names one; `source` may be NULL. Returns 0 or a negative errno value. Wipe it
 * as soon as it has been used, which is also safe after a failure. */
int key_load(struct loaded_key *key, const struct key_source *source, struct tephra_error *error);
void key_wipe(struct loaded_key *key);

/* The same, but it complains. */
int key_load_or_complain(struct loaded_key *key, const struct key_source *source);

/* Makes a random key, for a volume that is thrown away. Returns 0 or -ENOMEM. */
int key_invent(struct loaded_key *key);

/* Replaces a key with that of the volume that it has opened, so that later mounts need not stretch it. */
void key_narrow(struct loaded_key *key, const struct tephra *fs);

/* Fills in `room` and returns it, or NULL if the library is to get no key. */
const struct tephra_key *key_for_library(const struct loaded_key *key, struct tephra_key *room);

/* As tephra_mount_keyed and tephra_check_keyed, with errors that tell what to do. `key` may be NULL. */
int key_mount(struct tephra_flash *flash, const struct tephra_host *host,
              const struct tephra_mount_request *request, const struct loaded_key *key, struct tephra **fs,
              struct tephra_error *error);
int key_check(struct tephra_flash *flash, const struct tephra_host *host,
              const struct tephra_check_options *options, const struct loaded_key *key,
              struct tephra_check_totals *totals, struct tephra_error *error);

/* Adds that advice to the error of another call. Returns `result`. */
int key_explain(const struct loaded_key *key, int result, struct tephra_error *error);

#endif
