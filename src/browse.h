/* Reading any tree of a mount: the live one, the directory .snapshots, and the snapshots in it.
 *
 * The root has that directory while the volume has a snapshot and no real file has the name. No listing shows
 * it. The kernel asks about its name and those in it at every use, and caches what is below them. */
#ifndef SRC_BROWSE_H
#define SRC_BROWSE_H

#include <string.h>

#include "src/mount.h"

/* Makes one of the library's calls that only read: BROWSE(getattr, mount, node, &stat). It takes and gives
 * nodes where the library has inodes. */
#if WITH_SNAPSHOTS
#define BROWSE(call, mount, ...) browse_##call(mount, __VA_ARGS__)
#else
#define BROWSE(call, mount, ...) tephra_##call((mount)->volume.fs, __VA_ARGS__)
#endif

int browse_lookup(struct mount *mount, uint64_t node, const char *name, struct tephra_stat *stat);
int browse_lookup_entry(struct mount *mount, uint64_t node, const char *name, struct tephra_entry *entry);
int browse_getattr(struct mount *mount, uint64_t node, struct tephra_stat *stat);
int browse_getflags(struct mount *mount, uint64_t node);
int64_t browse_read(struct mount *mount, uint64_t node, uint64_t offset, void *data, size_t length);
int64_t browse_seek(struct mount *mount, uint64_t node, uint64_t offset, enum tephra_whence whence);
int browse_readlink(struct mount *mount, uint64_t node, char target[TEPHRA_TARGET_MAX + 1]);
int browse_readdir(struct mount *mount, uint64_t node, uint64_t cookie, tephra_entry_fn *visit,
                   void *context);
int browse_getxattr(struct mount *mount, uint64_t node, const char *name, void *value, size_t size);
int browse_listxattr(struct mount *mount, uint64_t node, char *names, size_t size);

static inline bool browse_is_its_name(uint64_t directory, const char *name)
{
    return WITH_SNAPSHOTS && directory == TEPHRA_ROOT && strcmp(name, ".snapshots") == 0;
}

/* Whether the name may come to exist without the kernel's knowledge. */
static inline bool browse_may_appear(uint64_t directory, const char *name)
{
    return browse_is_its_name(directory, name) || (!node_is_live(directory) && node_is_snapshots(directory));
}

/* Tells the kernel that a snapshot has been made or deleted. */
void browse_note_change(struct mount *mount);

#endif
