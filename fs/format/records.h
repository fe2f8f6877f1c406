/* The records that make up files, and their keys.
 *
 *     object   kind          offset             value
 *     inode    KIND_INODE    0                  struct inode
 *     inode    KIND_XATTR    hash of the name   the name, and the attribute's value
 *     inode    KIND_ENTRY    hash of the name   the name, and an inode's number and type
 *     inode    KIND_DATA     end of the extent  the file's bytes, perhaps compressed
 *     inode    KIND_TARGET   0                  a symbolic link's target
 *     inode    KIND_MARK     enum mark          none
 *     0        KIND_ORPHAN   inode              none: the inode has records that are still to be deleted
 *
 * timeline.h has the other kinds of object 0. Each decoder returns whether its input is well formed. */
#ifndef FS_FORMAT_RECORDS_H
#define FS_FORMAT_RECORDS_H

#include "fs/base/codec.h"
#include "fs/format/header.h"

enum kind {
    KIND_INODE,
    KIND_XATTR,
    KIND_ENTRY,
    KIND_DATA,
    KIND_TARGET,
    KIND_ORPHAN,
    KIND_SNAPSHOT,
    KIND_UNDONE,
    KIND_GENERATION,
    KIND_PLAN,
    KIND_PRUNING,
    KIND_MARK = UINT8_MAX
};

enum { INODE_RECORD_MAX = 512, NAMED_RECORD_MAX = 1 + TEPHRA_NAME_MAX + TEPHRA_XATTR_MAX };
enum { PERMISSION_BITS = 07777, NAME_COLLISIONS_MAX = 256 };

static inline struct key key_of(tephra_ino ino, enum kind kind, uint64_t offset)
{
    return (struct key){.object = ino, .offset = offset, .kind = (uint8_t)kind};
}

struct inode {
    struct tephra_stat stat;
    tephra_ino parent; /* Of a directory. The root is its own. */
    uint32_t flags;    /* Of enum tephra_flag. */
};

bool inode_type_is_known(uint32_t mode);
void inode_encode(struct writer *writer, const struct inode *inode);
bool inode_decode(const void *bytes, uint32_t length, tephra_ino ino, struct inode *inode);

/* A directory entry or an xattr. Its key's offset is 32 bits of the name's hash, then 8 that tell colliding
 * names apart. A record keeps its offset for life, so offsets also serve as readdir's cookies. */
struct named {
    struct key key; /* Decoding leaves this alone. */
    char name[TEPHRA_NAME_MAX + 1];
    struct reader value; /* Points into the bytes that were decoded. */
};

/* The first of the offsets that a name may have. */
uint64_t named_bucket(const struct identity *volume, const char *name);

/* Whether the record's key is in the bucket for its name, so that a lookup would find it. */
static inline bool named_is_filed_right(const struct identity *volume, const struct named *named)
{
    return named->key.offset - named_bucket(volume, named->name) < NAME_COLLISIONS_MAX;
}

/* Whether a directory entry may have the name: it is not empty, "." or "..", and holds no slash. */
bool name_is_allowed(const char *name);

bool named_decode(const void *bytes, uint32_t length, struct named *named);
void xattr_encode(struct writer *writer, const char *name, const void *value, uint32_t length);
void dirent_encode(struct writer *writer, const char *name, const struct inode *inode);

/* Decodes the value of a named record. It leaves the entry's name and cookie alone. */
bool dirent_decode(struct reader value, struct tephra_entry *entry);

/* The bytes of a file from `start` up to `end`, and the entry that holds them. */
struct extent {
    uint64_t start, end;
    struct entry entry;
};

bool extent_of(const struct layout *layout, const struct entry *entry, struct extent *extent);

/* What a rebuild doubts about an inode. A mark is a key with a lost pointer. It stays until fsck has dealt
 * with the inode, so a repair that is cut forgets nothing. */
enum mark {
    MARK_REBUILT,     /* The inode has all the keys that it should, and perhaps some that were deleted. */
    MARK_OUT_OF_DATE, /* A change to it may be lost. */
    MARK_SNAPSHOT,    /* Only on object 0, and plus a generation: that snapshot may have been deleted. */
};

#endif
