/* "The index" and "The checkpoint's summary" in the format. */
#ifndef TESTS_DECODER_CHECKPOINT_H
#define TESTS_DECODER_CHECKPOINT_H

#include "tests/decoder/entries.h"

/* Gives the index's records in order, and holds the summary's accounts to them. `summary` is from offset 8.
 */
struct entries checkpoint_read(const struct volume *volume, struct bytes summary);

#endif
