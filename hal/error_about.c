#include "hal/error_about.h"

#include "hal/error.h"

#include <string.h>

#define SHOWN_NAME_MAX 120

int error_about(const char *name, int result, struct tephra_error *error)
{
    if (result >= 0 || !error)
        return result;
    struct tephra_error cause = *error;
    size_t cut = strlen(name) > SHOWN_NAME_MAX ? strlen(name) - SHOWN_NAME_MAX : 0;
    return fail(error, result, "%s%s: %s", cut ? "..." : "", name + cut, cause.text);
}
