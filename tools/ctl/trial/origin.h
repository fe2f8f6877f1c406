/* The chip that a trial starts from: --chip CHIP or --from FILE, and -d DIR. */
#ifndef CTL_TRIAL_ORIGIN_H
#define CTL_TRIAL_ORIGIN_H

#include <stdbool.h>

#include "tools/common/keys/source.h"

#define ORIGIN_DEFAULT_CHIP "nand-128m"

/* For a command's table of options, whose letters include "d:", and for its --help. */
enum { ORIGIN_OPTION_CHIP = 512, ORIGIN_OPTION_FROM };
/* clang-format off */
#define ORIGIN_OPTIONS \
    {"chip", required_argument, NULL, ORIGIN_OPTION_CHIP}, \
    {"from", required_argument, NULL, ORIGIN_OPTION_FROM}, \
    {"root", required_argument, NULL, 'd'}
/* clang-format on */
#define ORIGIN_USAGE                                                                                         \
    "  --chip CHIP        start from an empty volume on this chip (default " ORIGIN_DEFAULT_CHIP ")\n"       \
    "  --from FILE        start from a copy of this emulated chip or image\n"                                \
    "  -d, --root DIR     copy these files in first\n"

struct origin {
    const char *chip, *from, *directory; /* Each may be NULL. */
    struct key_source key;               /* Of `from`. */
};

/* Returns whether the option was one of those. */
bool origin_take_option(struct origin *origin, int option, const char *value);

/* Returns 0, or EXIT_USAGE after complaining. */
int origin_check(const struct origin *origin);

/* Makes the emulated chip `path`, with no fault armed and its volume cleanly unmounted. It may mount it on
 * `point` meanwhile. --from's file is only read. Returns false after complaining. */
bool origin_make(const struct origin *origin, const char *path, const char *point);

/* Copies a file, with its holes, over any that is there. Returns false after complaining. */
bool copy_sparse_file(const char *from, const char *to);

#endif
