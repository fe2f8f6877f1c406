#include "hal/device_name.h"

#include "hal/error.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define SIMULATION_PREFIX "sim:"
#define SHOWN_NAME_MAX 120

/* The longest beginning of `path` that names a file; failing that, up to the first comma of its last name. */
static size_t path_length(char *path)
{
    const char *slash = strrchr(path, '/');
    size_t directory = slash ? (size_t)(slash - path) : 0;
    while (access(path, F_OK) != 0) {
        char *comma = strrchr(path + directory, ',');
        if (!comma)
            break;
        *comma = '\0';
    }
    return strlen(path);
}

int device_name_parse(const char *text, struct device_name *name, struct tephra_error *error)
{
    name->form = driver_form_of(text);
    name->simulated = strncmp(text, SIMULATION_PREFIX, strlen(SIMULATION_PREFIX)) == 0;
    if (name->simulated)
        text += strlen(SIMULATION_PREFIX);
    else if (name->form && name->form->prefix[0] != '/')
        text += strlen(name->form->prefix);
    if (strlen(text) >= sizeof name->target)
        return fail(error, -ENAMETOOLONG, "the name is too long");
    memcpy(name->target, text, strlen(text) + 1);
    size_t length = name->form ? strcspn(text, ",") : path_length(name->target);
    name->target[length] = '\0';
    name->settings = text + length + (text[length] == ',');
    return 0;
}

int error_about(const char *name, int result, struct tephra_error *error)
{
    if (result >= 0 || !error)
        return result;
    struct tephra_error cause = *error;
    size_t cut = strlen(name) > SHOWN_NAME_MAX ? strlen(name) - SHOWN_NAME_MAX : 0;
    return fail(error, result, "%s%s: %s", cut ? "..." : "", name + cut, cause.text);
}
