/* The one call that chooses between the layers: a salvage is fs/check's, and any other mount fs/posix's. */
#include "fs/check/rescue.h"
#include "fs/posix/lifecycle.h"

int tephra_mount(struct tephra_flash *flash, const struct tephra_host *host,
                 const struct tephra_mount_options *options, struct tephra **fs, struct tephra_error *error)
{
    static const struct tephra_mount_options defaults = {0};
    if (!options)
        options = &defaults;
    if (options->salvage && !WITH_CHECK)
        return fail(error, -EOPNOTSUPP, "this build of tephrafs cannot salvage");
    return status_for_setup((WITH_CHECK && options->salvage ? salvage_mount : volume_mount)(
        flash, &(struct host){.calls = *host}, options, fs, error));
}
