#include "tools/common/keys/locked.h"

#include "fs/base/config.h"

static const struct tephra_host silent = {0};
static const struct tephra_key no_key = {.size = sizeof no_key, .kind = TEPHRA_KEY_NONE};

int locked_mount(struct tephra_flash *flash, bool salvages, struct tephra **fs)
{
    const struct tephra_mount_request request = {.size = sizeof request,
                                                 .options = {.read_only = true, .salvage = salvages}};
    return WITH_ENCRYPTION ? tephra_mount_keyed(flash, &silent, &request, &no_key, fs, NULL)
                           : tephra_mount(flash, &silent, &request.options, fs, NULL);
}

int locked_info(struct tephra_flash *flash, bool salvages, struct tephra_info *info)
{
    struct tephra *fs;
    const int result = locked_mount(flash, salvages, &fs);
    if (result < 0)
        return result;
    tephra_info(fs, info);
    tephra_abandon(fs);
    return 0;
}

int locked_check(struct tephra_flash *flash, struct tephra_check_totals *totals)
{
    return tephra_check_keyed(flash, &silent, NULL, WITH_ENCRYPTION ? &no_key : NULL, totals, NULL);
}
