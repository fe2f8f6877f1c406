#include "tools/common/keys/source.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "fs/base/config.h"
#include "hal/size.h"
#include "tools/common/keys/exported.h"
#include "tools/common/program.h"

enum { MOST_PASSES = 10, LEAST_MEMORY = 8 * KIB, MOST_MEMORY = 1024 * MIB };

/* Each of the first two is followed by one value for each place. */
enum {
    OPTION_KEY = 1024,
    OPTION_NEW_KEY = OPTION_KEY + 8,
    OPTION_MEMORY = OPTION_NEW_KEY + 8,
    OPTION_PASSES
};

static const struct option key_options[] = {
    {"key-file", required_argument, NULL, OPTION_KEY + KEY_IN_FILE},
    {"keyring", required_argument, NULL, OPTION_KEY + KEY_IN_KEYRING},
    {"ask-passphrase", no_argument, NULL, OPTION_KEY + KEY_ASKED_FOR},
    {0},
};
static const struct option new_key_options[] = {
    {"new-key-file", required_argument, NULL, OPTION_NEW_KEY + KEY_IN_FILE},
    {"new-keyring", required_argument, NULL, OPTION_NEW_KEY + KEY_IN_KEYRING},
    {"ask-new-passphrase", no_argument, NULL, OPTION_NEW_KEY + KEY_ASKED_FOR},
    {0},
};
static const struct option stretch_options[] = {
    {"stretch-memory", required_argument, NULL, OPTION_MEMORY},
    {"stretch-passes", required_argument, NULL, OPTION_PASSES},
    {0},
};

int key_source_choose(struct key_source *source, enum key_place place, const char *name)
{
    const bool has_name = place != KEY_ASKED_FOR;
    if (has_name && !*name)
        return usage_failure("the name of a %s is empty",
                             place == KEY_IN_FILE ? "key file" : "keyring's key");
    if (WITH_ENCRYPTION && has_name && strstr(name, EXPORTED_PREFIX))
        return usage_failure(
            "an option takes where a key is, and never the key: other users can see it there");
    const bool is_repeated = source->place == place && (!has_name || strcmp(source->name, name) == 0);
    if (source->place != KEY_NOWHERE && !is_repeated)
        return usage_failure("a key comes from one place: give one key file, passphrase or keyring's key");
    source->place = place;
    source->name = has_name ? name : NULL;
    return 0;
}

bool key_source_drains_input(const struct key_source *source)
{
    return source->place == KEY_IN_FILE && strcmp(source->name, "-") == 0;
}

bool key_source_uses_input(const struct key_source *source)
{
    return source->place == KEY_ASKED_FOR || key_source_drains_input(source);
}

static int take_memory(const char *text, struct key_source *source)
{
    uint64_t bytes;
    if (size_parse(text, &bytes) < 0 || bytes < LEAST_MEMORY || bytes > MOST_MEMORY || bytes & (bytes - 1))
        return usage_failure("--stretch-memory: '%s' is not a power of two from 8K to 1G", text);
    source->memory_kib = (uint32_t)(bytes / KIB);
    return 0;
}

static int take_passes(const char *text, struct key_source *source)
{
    uint64_t passes;
    if (number_parse(text, &passes) < 0 || passes == 0 || passes > MOST_PASSES)
        return usage_failure("--stretch-passes: '%s' is not a number from 1 to %d", text, MOST_PASSES);
    source->passes = (uint32_t)passes;
    return 0;
}

static int take_option(int option, struct key_source *old, struct key_source *fresh)
{
    if (option == OPTION_MEMORY)
        return take_memory(optarg, fresh);
    if (option == OPTION_PASSES)
        return take_passes(optarg, fresh);
    if (option >= OPTION_NEW_KEY)
        return key_source_choose(fresh, (enum key_place)(option - OPTION_NEW_KEY), optarg);
    return key_source_choose(old, (enum key_place)(option - OPTION_KEY), optarg);
}

static void append(struct option all[MOST_OPTIONS], size_t *count, const struct option *options)
{
    for (; options && options->name; options++) {
        assert(*count < MOST_OPTIONS - 1);
        all[(*count)++] = *options;
    }
}

int next_rekeying_option(int argc, char **argv, const char *letters, const struct option *options,
                         const char *usage, struct key_source *old, struct key_source *fresh)
{
    struct option all[MOST_OPTIONS] = {0};
    size_t count = 0;
    append(all, &count, options);
    append(all, &count, key_options);
    append(all, &count, fresh != old ? new_key_options : NULL);
    append(all, &count, fresh->is_new ? stretch_options : NULL);
    int option;
    while ((option = next_option(argc, argv, letters, all, usage)) >= OPTION_KEY)
        if (take_option(option, old, fresh) != 0)
            return OPTION_BAD;
    return option;
}

int next_keyed_option(int argc, char **argv, const char *letters, const struct option *options,
                      const char *usage, struct key_source *source)
{
    return next_rekeying_option(argc, argv, letters, options, usage, source, source);
}
