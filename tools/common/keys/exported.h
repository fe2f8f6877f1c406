/* A volume's own key as a line of text: this prefix, 64 hex digits and a newline. */
#ifndef KEYS_EXPORTED_H
#define KEYS_EXPORTED_H

#include "fs/tephra.h"

#define EXPORTED_PREFIX "tephrafs-volume-key:"

/* Writes the line to a file, through no buffer that would keep it. Returns 0 or a negative errno value. */
int exported_write(int file, const uint8_t key[TEPHRA_KEY_SIZE]);

/* Returns 1 and leaves the key at the start of `bytes`; 0 if they are something else; or -EINVAL if they only
 * begin like such a line. It may be in either case, with white space around it and a byte order mark before
 * it. */
int exported_decode(uint8_t *bytes, size_t length);

#endif
