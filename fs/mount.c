/* The calls that choose between the layers: a salvage is fs/check's, and any other mount fs/posix's. */
#include "fs/check/rescue.h"
#include "fs/format/keys.h"
#include "fs/posix/lifecycle.h"
#include "fs/posix/settle.h"

static int mount_as_written(struct tephra_flash *flash, const struct host *host,
                            const struct tephra_mount_options *options, struct tephra **fs,
                            struct tephra_error *error)
{
    if (options->salvage && !WITH_CHECK)
        return fail(error, -EOPNOTSUPP, "this build of tephrafs cannot salvage");
    return status_for_setup(
        (WITH_CHECK && options->salvage ? salvage_mount : volume_mount)(flash, host, options, fs, error));
}

static int mount_as_requested(struct tephra_flash *flash, const struct host *host,
                              const struct tephra_mount_request *request, struct tephra **fs,
                              struct tephra_error *error)
{
    if (request->size < sizeof *request || request->role > TEPHRA_MOUNT_UPKEEP)
        return fail(error, -EINVAL, "the request's size or role is wrong");
    if (!WITH_SNAPSHOTS)
        return request->snapshot ? fail(error, -EOPNOTSUPP, "this build of tephrafs has no snapshots")
                                 : mount_as_written(flash, host, &request->options, fs, error);
    struct tephra_mount_options options = request->options;
    options.read_only |= request->snapshot != NULL;
    struct tephra *volume = NULL;
    int status = mount_as_written(flash, host, &options, &volume, error);
    if (status != 0)
        return status;
    status = settle_mount(volume, request, error);
    if (status == 0)
        *fs = volume;
    else
        tephra_abandon(volume);
    return status_for_setup(status);
}

int tephra_mount_as(struct tephra_flash *flash, const struct tephra_host *host,
                    const struct tephra_mount_request *request, struct tephra **fs,
                    struct tephra_error *error)
{
    return mount_as_requested(flash, &(struct host){.calls = *host}, request, fs, error);
}

int tephra_mount_keyed(struct tephra_flash *flash, const struct tephra_host *host,
                       const struct tephra_mount_request *request, const struct tephra_key *key,
                       struct tephra **fs, struct tephra_error *error)
{
    struct host keyed = {.calls = *host};
    int status = keys_lend(&keyed, key, false, error);
    if (status == 0)
        status = mount_as_requested(flash, &keyed, request, fs, error);
    keys_take_back(&keyed);
    return status;
}

int tephra_mount(struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error)
{
    static const struct tephra_mount_options defaults = {0};
    if (!options)
        options = &defaults;
    if (!WITH_SNAPSHOTS)
        return mount_as_written(flash, &(struct host){.calls = *host}, options, fs, error);
    const struct tephra_mount_request request = {.size = sizeof request, .options = *options};
    return tephra_mount_as(flash, host, &request, fs, error);
}
