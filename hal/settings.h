/* A list of "name=value" and bare "name" items, parted by commas, as DEVICE and CHIP end in. */
#ifndef HAL_SETTINGS_H
#define HAL_SETTINGS_H

#include "hal/flash.h"

#define SETTINGS_MAX 16

/* All zeros is the empty list. */
struct settings {
    size_t count;
    struct setting {
        char name[32];
        char value[64]; /* Empty for a bare name. */
    } items[SETTINGS_MAX];
};

/* Whether a list of names, written as "speed,quad" or NULL, has this one. */
bool settings_list_has(const char *known, const char *name);

/* Every other call returns 0 or -EINVAL, with a sentence that names the setting. */

/* Parses "a=1,b". Refuses a name given twice. */
int settings_parse(const char *text, struct settings *settings, struct tephra_error *error);

/* Refuses any name that is not in `known`, which is written as "speed,quad". */
int settings_check(const struct settings *settings, const char *known, struct tephra_error *error);

/* The value, or NULL if the setting was not given. */
const char *settings_text(const struct settings *settings, const char *name);

/* These leave *value alone if the setting was not given, so put the default there first. */
int settings_size(const struct settings *settings, const char *name, uint64_t *value,
                  struct tephra_error *error);
int settings_number(const struct settings *settings, const char *name, uint32_t least, uint32_t most,
                    uint32_t *value, struct tephra_error *error);
/* A bare name, or 1, yes, on; 0, no, off. */
int settings_flag(const struct settings *settings, const char *name, bool *value, struct tephra_error *error);
/* One of `choices`, written as "little,big". Gives its index. */
int settings_choice(const struct settings *settings, const char *name, const char *choices, unsigned *value,
                    struct tephra_error *error);

#endif
