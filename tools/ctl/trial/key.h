/* The key of a trial's origin. A process runs one trial, and all its chips are copies of that one. */
#ifndef CTL_TRIAL_KEY_H
#define CTL_TRIAL_KEY_H

#include "tools/common/keys/key.h"

/* Keeps the volume's own key until the process exits, and leaves `key` empty. */
void trial_key_keep(struct loaded_key *key, const struct tephra *fs);

/* It is no key if the origin is plain. */
const struct loaded_key *trial_key(void);

/* Returns a pipe that holds the key, for the next child to inherit, or -1 if there is none. */
int trial_key_pipe(void);

#endif
