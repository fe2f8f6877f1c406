#include "src/flags.h"

#include <errno.h>

#include "src/browse.h"
#include "src/write_state.h"

/* The versions of FUSE's protocol that came with Linux 5.14 and 6.6. */
enum { MINOR_THAT_CHECKS_CALLERS = 34, MINOR_WITH_COHERENT_DIRECT_IO = 39 };

static bool is_getter(unsigned command)
{
    return command == FS_IOC_GETFLAGS || command == FS_IOC32_GETFLAGS || command == FS_IOC_FSGETXATTR;
}

bool flags_is_request(unsigned command)
{
    return is_getter(command) || command == FS_IOC_SETFLAGS || command == FS_IOC32_SETFLAGS ||
           command == FS_IOC_FSSETXATTR;
}

/* The two families of ioctls number the same flags differently. */
struct numbering {
    unsigned immutable, append;
};

static int get(struct mount *mount, tephra_ino ino, struct numbering numbering, unsigned *bits)
{
    const int flags = BROWSE(getflags, mount, ino);
    if (flags < 0)
        return flags;
    *bits = (flags & TEPHRA_FLAG_IMMUTABLE ? numbering.immutable : 0) |
            (flags & TEPHRA_FLAG_APPEND ? numbering.append : 0);
    return 0;
}

static int set(fuse_req_t request, tephra_ino ino, struct numbering numbering, unsigned bits)
{
    struct mount *mount = mount_of(request);
    if (mount->protocol_minor < MINOR_THAT_CHECKS_CALLERS && fuse_req_ctx(request)->uid != 0)
        return -EPERM;
    if (!node_is_live(ino))
        return -EROFS;
    if (bits & ~(numbering.immutable | numbering.append))
        return -EOPNOTSUPP;
    const unsigned flags = (bits & numbering.immutable ? TEPHRA_FLAG_IMMUTABLE : 0U) |
                           (bits & numbering.append ? TEPHRA_FLAG_APPEND : 0U);
    write_state_note_change(mount);
    const int result = tephra_setflags(mount->volume.fs, ino, flags);
    RECORD(&mount->volume, result, .kind = CALL_SETFLAGS, .ino = ino, .flags = flags);
    return durability_settle_file(&mount->durability, ino, result);
}

int flags_serve(fuse_req_t request, tephra_ino ino, unsigned command, union flags_data *data)
{
    struct fsxattr *extended = &data->extended;
    const bool is_extended = command == FS_IOC_FSGETXATTR || command == FS_IOC_FSSETXATTR;
    const struct numbering numbering = is_extended ? (struct numbering){FS_XFLAG_IMMUTABLE, FS_XFLAG_APPEND}
                                                   : (struct numbering){FS_IMMUTABLE_FL, FS_APPEND_FL};
    unsigned *bits = is_extended ? &extended->fsx_xflags : &data->flags;
    if (is_getter(command))
        return get(mount_of(request), ino, numbering, bits);
    if (is_extended && (extended->fsx_extsize || extended->fsx_projid || extended->fsx_cowextsize))
        return -EOPNOTSUPP;
    return set(request, ino, numbering, *bits);
}

int flags_admit_writer(const struct mount *mount, tephra_ino ino, struct fuse_file_info *file)
{
    const int flags = tephra_getflags(mount->volume.fs, ino);
    if (flags <= 0)
        return flags;
    if (flags & TEPHRA_FLAG_IMMUTABLE || !(file->flags & O_APPEND))
        return -EPERM;

    /* This makes the kernel refuse a shared mapping, whose stores would change what every reader sees. But in
     * an older kernel it would also hide each write from those readers. */
    file->direct_io =
        (file->flags & O_ACCMODE) == O_RDWR && mount->protocol_minor >= MINOR_WITH_COHERENT_DIRECT_IO;
    return 0;
}
