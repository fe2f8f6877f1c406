/* Saying which device or file a failure is about. */
#ifndef HAL_ERROR_ABOUT_H
#define HAL_ERROR_ABOUT_H

#include "hal/flash.h"

/* Puts a name, shortened if it is very long, before the sentence of a failure. Returns `result`. */
int error_about(const char *name, int result, struct tephra_error *error);

#endif
