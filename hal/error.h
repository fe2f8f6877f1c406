/* Filling in a struct tephra_error. */
#ifndef HAL_ERROR_H
#define HAL_ERROR_H

#include "hal/flash.h"

/* Writes the sentence, unless `error` is NULL. */
__attribute__((format(printf, 2, 3))) void error_describe(struct tephra_error *error, const char *format,
                                                          ...);

/* Describes a failure and yields `code`: return fail(error, -ENOENT, "%s: no such file", path); */
#define fail(error, code, ...) (error_describe((error), __VA_ARGS__), (code))

/* What a failure of the flash interface means, as "the device is write-protected". */
const char *flash_strerror(int code);

/* Describes a negative status in those words and yields it. Any other yields 0. */
static inline int fail_if(struct tephra_error *error, int status)
{
    return status < 0 ? fail(error, status, "%s", flash_strerror(status)) : 0;
}

#endif
