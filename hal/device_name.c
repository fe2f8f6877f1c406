#include "hal/device_name.h"

#include "hal/error.h"
#include "hal/registry.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SIMULATION_PREFIX "sim:"

/* Whether the item after a comma reads as a setting. An unknown name with a value does, so that a slip in
 * ",size=4M" is refused. No value has a dot, so "fw,rev=2.img" is a file's name. */
static bool is_setting(const char *item, bool simulated)
{
    const size_t length = strcspn(item, ","), name_length = strcspn(item, "=,");
    if (length == 0 || (name_length < length && !memchr(item, '.', length)))
        return true;
    char name[sizeof(struct setting){0}.name] = "";
    if (name_length >= sizeof name)
        return false;
    memcpy(name, item, name_length);
    return settings_list_has(DEVICE_SETTINGS "," EMULATOR_SETTINGS, name) ||
           (simulated && driver_simulations_take(name));
}

static char *last_name(char *path)
{
    char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* Cuts a path at its commas, from the right and no further than `first`, until it names a file. */
static void cut_to_a_file(char *path, char *first)
{
    for (char *comma; access(path, F_OK) != 0 && (comma = strrchr(first, ','));)
        *comma = '\0';
}

static void cut_settings(char *path, bool simulated)
{
    char *comma = strchr(last_name(path), ',');
    while (comma && !is_setting(comma + 1, simulated))
        comma = strchr(comma + 1, ',');
    if (comma)
        cut_to_a_file(path, comma);
}

/* If only a shorter name is a file, the rest is most likely a misspelt setting, and is refused as one. */
static void prefer_a_file_that_exists(char path[PATH_MAX])
{
    char shorter[PATH_MAX];
    memcpy(shorter, path, strlen(path) + 1);
    cut_to_a_file(shorter, last_name(shorter));
    struct stat status;
    if (stat(shorter, &status) == 0 && S_ISREG(status.st_mode))
        path[strlen(shorter)] = '\0';
}

int device_name_parse(const char *text, enum device_name_use use, struct device_name *name,
                      struct tephra_error *error)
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
    if (name->form)
        name->target[strcspn(text, ",")] = '\0';
    else
        cut_settings(name->target, name->simulated);
    if (!name->form && use == NAME_MUST_EXIST)
        prefer_a_file_that_exists(name->target);
    const size_t length = strlen(name->target);
    name->settings = text + length + (text[length] == ',');
    return 0;
}
