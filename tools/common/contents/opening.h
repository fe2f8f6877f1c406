/* Opening a DEVICE by what it holds. */
#ifndef CONTENTS_OPENING_H
#define CONTENTS_OPENING_H

#include "tools/common/contents/contents.h"

/* As tephra_device_open. A file that is no emulated chip is examined first, and `contents` tells the result;
 * for any other device it says CONTENTS_VOLUME, and nothing is read. A reader gets a view of whatever can be
 * read. A writer gets only a plain image, and otherwise -EMEDIUMTYPE. */
int contents_open(const char *name, struct tephra_device_options options, struct tephra_flash **flash,
                  struct contents *contents, struct tephra_error *error);

/* The same, before a check. A repair would make a volume of whatever it finds, so any device is examined. */
int contents_open_to_check(const char *name, bool read_only, struct tephra_flash **flash,
                           struct contents *contents, struct tephra_error *error);

/* That examination, of a device that is open. -EMEDIUMTYPE: a check would misread it. */
int contents_admit_check(struct tephra_flash *flash, struct contents *contents, struct tephra_error *error);

/* After a mount has failed with `result`, puts what the device holds in `error`, if that says more.
 * Returns whether it does. */
bool contents_explain(struct tephra_flash *flash, int result, struct tephra_error *error);

#endif
