/* The calls that make an encrypted volume, and that manage its key. */
#include "fs/format/keys.h"
#include "fs/posix/lifecycle.h"

static int refuse_in_this_build(struct tephra_error *error)
{
    return fail(error, -EOPNOTSUPP, "this build of tephrafs has no encryption, and no keys");
}

int tephra_build_keyed(struct tephra_flash *flash, const struct tephra_host *host,
                       const struct tephra_format_options *options, const struct tephra_key *key,
                       struct tephra **fs, struct tephra_error *error)
{
    struct host keyed = {.calls = *host};
    int status = keys_lend(&keyed, key, true, error);
    if (status == 0 && keyed.keyless)
        status = fail(error, -EINVAL, "an encrypted volume needs a key");
    if (status == 0)
        status = volume_build(flash, &keyed, options, fs, error);
    keys_take_back(&keyed);
    return status;
}

int tephra_key_change(struct tephra *fs, const struct tephra_key *key, struct tephra_error *error)
{
    if (!WITH_ENCRYPTION)
        return refuse_in_this_build(error);
    if (view_is_snapshot(&fs->view))
        return status_describe(error, -EROFS);
    return volume_result(fs, store_change_key(fs->store, key, error));
}

int tephra_key_export(const struct tephra *fs, uint8_t key[TEPHRA_KEY_SIZE])
{
    const struct keys *keys = host_keys(&fs->host);
    if (!keys)
        return WITH_ENCRYPTION ? -ENOKEY : -EOPNOTSUPP;
    memcpy(key, keys->volume, TEPHRA_KEY_SIZE);
    return 0;
}

int tephra_key_erase(struct tephra_flash *flash, const struct tephra_host *host, struct tephra_error *error)
{
    if (!WITH_ENCRYPTION)
        return refuse_in_this_build(error);
    return status_for_setup(store_erase_key(&(struct host){.calls = *host}, flash, error));
}

int tephra_key_status(const struct tephra *fs, struct tephra_key_status *status)
{
    if (status->size < sizeof *status)
        return -EINVAL;
    store_key_status(fs->store, status);
    return 0;
}
