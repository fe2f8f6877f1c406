/* What the specimens' files hold. Each byte follows from its inode and offset, so whatever a damaged volume
 * returns can be judged without knowing which of its writes survived. */
#ifndef TESTS_FUZZ_CONTENTS_H
#define TESTS_FUZZ_CONTENTS_H

#include "fs/tephra.h"

/* Bytes from CONTENTS_TEXT up to CONTENTS_NOISE compress, and the others do not. */
enum { CONTENTS_TEXT = 32768, CONTENTS_NOISE = 65536 };

void contents_fill(tephra_ino ino, uint64_t offset, uint8_t *bytes, size_t length);

/* Whether each byte is the right one, or a zero as in a hole. */
bool contents_match(tephra_ino ino, uint64_t offset, const uint8_t *bytes, size_t length);

#endif
