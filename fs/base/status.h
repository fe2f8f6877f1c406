/* What the errors mean inside the library. Each has one meaning, because each calls for something else.
 *
 *     -EUCLEAN           Damage: stored bytes are wrong, and will stay so. Go round it, and leave it to fsck.
 *     -ETIMEDOUT, -ECOMM The device did not answer.                  These two kinds pass. Give up the call,
 *     -EAGAIN            Even sound pages read wrongly just now.     blame nothing, and try again later.
 *     -ENODEV, -EROFS    The device is gone, or is write-protected.
 *     -EIO               A program or erase failed, and its block is to be retired.
 *     -ERESTART          The log has broken for that reason. Open the volume again, and repeat the call.
 *     -ENOTRECOVERABLE   A bug: see `ensure` in host.h.
 *
 * The public calls give -EIO for damage, a device's failure and a bug alike. */
#ifndef FS_BASE_STATUS_H
#define FS_BASE_STATUS_H

#include "fs/base/platform.h"
#include "hal/error.h"

#if !WITH_MESSAGES
#undef fail
#define fail(error, code, ...)                                                                               \
    ((error) ? (void)((error)->text[0] = 0) : (void)sizeof printf(__VA_ARGS__), (code))
#endif

static inline bool status_is_passing(int64_t status)
{
    return status == -ETIMEDOUT || status == -ECOMM || status == -EAGAIN;
}

/* The status to return from a format, mount or check. Those keep the codes for damage and device errors. */
static inline int status_for_setup(int status)
{
    return status == -EAGAIN || status == -ENOTRECOVERABLE ? -EIO : status;
}

/* The status as a phrase, such as "the device is stuck busy". */
const char *status_text(int status);

/* Puts the status_text of a negative status in `error`, and returns it. Returns 0 for any other status. */
static inline int status_describe(struct tephra_error *error, int status)
{
    return status < 0 ? fail(error, status, "%s", status_text(status)) : 0;
}

#endif
