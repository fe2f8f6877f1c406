#include "hal/settings.h"

#include "hal/error.h"
#include "hal/size.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

/* Returns the place of a word in a list parted by commas, or -1. */
static int index_in(const char *list, const char *word)
{
    for (int index = 0; *list; index++) {
        size_t length = strcspn(list, ",");
        if (length == strlen(word) && memcmp(list, word, length) == 0)
            return index;
        list += length + (list[length] == ',');
    }
    return -1;
}

bool settings_list_has(const char *known, const char *name)
{
    return known && index_in(known, name) >= 0;
}

static int add_item(struct settings *settings, const char *text, size_t length, struct tephra_error *error)
{
    struct setting item = {0};
    size_t name_length = strcspn(text, "=,");
    size_t value_length = name_length < length ? length - name_length - 1 : 0;
    if (name_length == 0)
        return fail(error, -EINVAL, "a setting has no name; write them as name=value,name=value");
    if (name_length >= sizeof item.name || value_length >= sizeof item.value)
        return fail(error, -EINVAL, "the setting '%.20s...' is too long", text);
    memcpy(item.name, text, name_length);
    memcpy(item.value, text + length - value_length, value_length);
    if (settings_text(settings, item.name))
        return fail(error, -EINVAL, "the setting '%s' is given twice", item.name);
    if (settings->count == SETTINGS_MAX)
        return fail(error, -EINVAL, "there are more than %d settings", SETTINGS_MAX);
    settings->items[settings->count++] = item;
    return 0;
}

int settings_parse(const char *text, struct settings *settings, struct tephra_error *error)
{
    settings->count = 0;
    while (*text) {
        size_t length = strcspn(text, ",");
        int result = add_item(settings, text, length, error);
        if (result < 0)
            return result;
        text += length + (text[length] == ',');
    }
    return 0;
}

int settings_check(const struct settings *settings, const char *known, struct tephra_error *error)
{
    for (size_t i = 0; i < settings->count; i++)
        if (index_in(known, settings->items[i].name) < 0)
            return fail(error, -EINVAL, "unknown setting '%s'; choose from %s", settings->items[i].name,
                        known);
    return 0;
}

const char *settings_text(const struct settings *settings, const char *name)
{
    for (size_t i = 0; i < settings->count; i++)
        if (strcmp(settings->items[i].name, name) == 0)
            return settings->items[i].value;
    return NULL;
}

int settings_size(const struct settings *settings, const char *name, uint64_t *value,
                  struct tephra_error *error)
{
    const char *text = settings_text(settings, name);
    if (text && size_parse(text, value) < 0)
        return fail(error, -EINVAL, "%s=%s: expected a size, such as 4096, 64K, 16MiB or 0x20000", name,
                    text);
    return 0;
}

int settings_number(const struct settings *settings, const char *name, uint32_t least, uint32_t most,
                    uint32_t *value, struct tephra_error *error)
{
    const char *text = settings_text(settings, name);
    if (!text)
        return 0;
    uint64_t number;
    if (number_parse(text, &number) < 0 || number < least || number > most)
        return fail(error, -EINVAL, "%s=%s: expected a number from %" PRIu32 " to %" PRIu32, name, text,
                    least, most);
    *value = (uint32_t)number;
    return 0;
}

int settings_flag(const struct settings *settings, const char *name, bool *value, struct tephra_error *error)
{
    const char *text = settings_text(settings, name);
    if (!text)
        return 0;
    bool yes = !*text || index_in("1,yes,on", text) >= 0;
    if (!yes && index_in("0,no,off", text) < 0)
        return fail(error, -EINVAL, "%s=%s: expected yes or no", name, text);
    *value = yes;
    return 0;
}

int settings_choice(const struct settings *settings, const char *name, const char *choices, unsigned *value,
                    struct tephra_error *error)
{
    const char *text = settings_text(settings, name);
    if (!text)
        return 0;
    int index = index_in(choices, text);
    if (index < 0)
        return fail(error, -EINVAL, "%s=%s: choose from %s", name, text, choices);
    *value = (unsigned)index;
    return 0;
}
