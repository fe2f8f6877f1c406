/* The scenarios that change or erase an encrypted volume's key. The seed picks the state of the ring: see
 * setting.h. With a trial's `odds` they try a sample. */
#ifndef TESTS_CRASH_KEYS_SCENARIOS_H
#define TESTS_CRASH_KEYS_SCENARIOS_H

#include "tests/support/fixture.h"

/* Every cut in the call. Some are followed by a cut at each operation of whatever finishes the job. */
uint64_t cut_key_change(const struct trial *trial);
uint64_t cut_key_erase(const struct trial *trial);

/* A failure of each kind at each flash call that writes, and at a sample of the others. */
uint64_t fail_key_change(const struct trial *trial);
uint64_t fail_key_erase(const struct trial *trial);

#endif
