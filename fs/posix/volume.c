#include "fs/posix/volume.h"

int volume_result(const struct tephra *fs, int status)
{
    if (status == -EUCLEAN || status == -ENOTRECOVERABLE)
        return -EIO;
    if (!status_is_passing(status) && status != -ENODEV)
        return status;
    host_log(&fs->host, TEPHRA_ERROR, "%s", status_text(status));
    return -EIO;
}

void volume_log_malformed(struct tephra *fs, const struct key *key)
{
    store_note_damage(fs->store);
    host_log(&fs->host, TEPHRA_ERROR,
             "inode %" PRIu64 " has a malformed or missing record of kind %u; run fsck.tephrafs", key->object,
             key->kind);
}
