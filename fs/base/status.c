#include "fs/base/status.h"

const char *status_text(int status)
{
    if (WITH_ENCRYPTION && status == -ENOKEY)
        return "the volume is encrypted, and needs its key";
    switch (status) {
    case -EUCLEAN:
        return "the volume is damaged; run fsck.tephrafs";
    case -EAGAIN:
        return "even sound pages read wrongly just now; check the supply, the bus and the ECC's layout";
    case -ENOTRECOVERABLE:
        return "tephrafs has met a bug of its own";
    default:
        return flash_strerror(status);
    }
}
