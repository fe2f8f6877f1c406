/* The calls for a volume's history of service. */
#include "fs/posix/volume.h"

void tephra_note_time(struct tephra *fs, uint64_t nanoseconds)
{
    if (WITH_SERVICE)
        store_note_time(fs->store, nanoseconds);
}

int tephra_service(const struct tephra *fs, struct tephra_service *service)
{
    if (!WITH_SERVICE)
        return -EOPNOTSUPP;
    if (service->size < sizeof *service)
        return -EINVAL;
    store_service(fs->store, service);
    return 0;
}
