#include "fs/check/files.h"

#include "fs/format/acl.h"

static struct file *last_file(const struct census *census)
{
    return census->files.count > 0 ? &census->files.items[census->files.count - 1] : NULL;
}

/* Notes a fault that costs the last file some of its contents. */
static int note_damage(struct census *census, enum fault fault, struct key key, uint64_t value)
{
    last_file(census)->damaged = true;
    return census_note(census, fault, key, value);
}

/* Contents are never mended: nothing but the CRC could confirm them. */
static int read_contents(struct census *census, const struct entry *entry)
{
    const int status = census_read(census, entry, NULL, NULL);
    last_file(census)->damaged |= status == 0;
    return status;
}

/* Whether the last file is of a type. One that has lost its inode takes the first that its records imply. */
static bool claim_type(const struct census *census, uint16_t type)
{
    struct file *file = last_file(census);
    if (file->type == 0)
        file->type = type;
    return file->type == type;
}

static bool inode_is_plausible(void *context, const uint8_t *bytes, uint32_t length)
{
    const tephra_ino ino = ((const struct file *)context)->ino;
    struct inode inode;
    return length <= INODE_RECORD_MAX && inode_decode(bytes, length, ino, &inode) &&
           (ino != TEPHRA_ROOT || S_ISDIR(inode.stat.mode));
}

static int take_inode(struct census *census, const struct entry *entry)
{
    struct file *file = last_file(census);
    if (entry->key.offset != 0)
        return census_note(census, FAULT_MISPLACED, entry->key, 0);
    const int status = census_read(census, entry, inode_is_plausible, file);
    if (status <= 0 || !inode_is_plausible(file, census->record.at, entry->pointer.length))
        return status < 0 ? status : 0;
    struct inode inode;
    (void)inode_decode(census->record.at, entry->pointer.length, file->ino, &inode);
    census->open.stat = inode.stat;
    file->parent = inode.parent;
    file->links = inode.stat.links;
    file->type = (uint16_t)(inode.stat.mode & S_IFMT);
    file->inode_lost = false;
    return 0;
}

static int check_acl(struct census *census, const struct named *xattr)
{
    const bool access = strcmp(xattr->name, ACL_ACCESS_NAME) == 0;
    if (!access && strcmp(xattr->name, ACL_DEFAULT_NAME) != 0)
        return 0;
    const uint32_t length = reader_left(&xattr->value), mode = census->open.stat.mode;
    const enum acl_form form = acl_form_of(xattr->value.at, length);
    if (form == ACL_MALFORMED || form == ACL_EMPTY)
        return note_damage(census, FAULT_MALFORMED, xattr->key, 0);
    if (last_file(census)->inode_lost)
        return 0;
    if (!access)
        return S_ISDIR(mode) ? 0 : census_note(census, FAULT_MISPLACED, xattr->key, 0);
    const bool agrees = acl_permissions(xattr->value.at, length) == (mode & ACCESSPERMS);
    return agrees ? 0 : census_note(census, FAULT_ACL_MODE, xattr->key, 0);
}

static int take_xattr(struct census *census, const struct entry *entry)
{
    const int status = read_contents(census, entry);
    if (status <= 0)
        return status;
    struct named xattr = {.key = entry->key};
    if (!named_decode(census->record.at, entry->pointer.length, &xattr) ||
        !named_is_filed_right(census->fs->state->identity, &xattr))
        return note_damage(census, FAULT_MALFORMED, entry->key, 0);
    return check_acl(census, &xattr);
}

/* Reads an extent, and returns its fault, or 0. */
static int judge_extent(struct census *census, const struct entry *entry)
{
    struct tephra *fs = census->fs;
    const struct pointer *pointer = &entry->pointer;
    int status = audit_read(census->audit, entry, NULL, NULL, &census->record);
    if (status < 0 || pointer->codec == CODEC_NONE)
        return status == -EUCLEAN ? FAULT_UNREADABLE : status;
    status = codec_decompress(&fs->codecs, pointer->codec, census->record.at, pointer->length, fs->region,
                              pointer->size);
    if (status == -EBADMSG)
        return FAULT_MALFORMED;
    /* A build without the codec has only the CRC to go by. */
    return status < 0 && status != -EOPNOTSUPP ? status : 0;
}

int files_try_extent(struct census *census, const struct entry *entry)
{
    struct extent extent;
    const int fault = extent_of(census->fs->state->layout, entry, &extent) ? judge_extent(census, entry) : 0;
    if (fault <= 0)
        return fault;
    const struct bad_extent bad = {entry->pointer.block, entry->pointer.offset, (enum fault)fault};
    return list_add(&census->fs->host, &census->common->bad_extents, &bad);
}

static int compare_bad_extents(const void *left, const void *right)
{
    const struct bad_extent *a = left, *b = right;
    return a->block != b->block ? order_of(a->block, b->block) : order_of(a->offset, b->offset);
}

void files_end_extents(struct census *census)
{
    list_sort(&census->common->bad_extents, compare_bad_extents);
}

/* Returns whether the extent's bytes are all there. */
static int read_extent(struct census *census, const struct entry *entry)
{
    const struct bad_extent place = {.block = entry->pointer.block, .offset = entry->pointer.offset};
    const struct bad_extent *bad =
        census->common ? list_find(&census->common->bad_extents, &place, compare_bad_extents) : NULL;
    const int fault = bad ? (int)bad->fault : census->common ? 0 : judge_extent(census, entry);
    return fault > 0 ? note_damage(census, (enum fault)fault, entry->key, 0) : fault < 0 ? fault : 1;
}

static int take_extent(struct census *census, const struct entry *entry)
{
    struct open_file *open = &census->open;
    struct extent extent;
    if (!extent_of(census->fs->state->layout, entry, &extent))
        return note_damage(census, FAULT_MALFORMED, entry->key, 0);
    if (extent.start < open->data_end)
        return note_damage(census, FAULT_OVERLAP, entry->key, 0);
    const bool damaged = last_file(census)->damaged, invisible = extent.start >= open->stat.size;
    const int status = read_extent(census, entry);
    if (invisible)
        last_file(census)->damaged = damaged;
    if (status <= 0)
        return status;
    open->data_end = extent.end;
    open->allocated += excess(min64(extent.end, open->stat.size), extent.start);
    open->past_size |= invisible;
    return 0;
}

static int take_target(struct census *census, const struct entry *entry)
{
    const uint32_t length = entry->pointer.length;
    const int status = read_contents(census, entry);
    if (status <= 0)
        return status;
    if (length == 0 || length > TEPHRA_TARGET_MAX || memchr(census->record.at, '\0', length) ||
        (!last_file(census)->inode_lost && length != census->open.stat.size))
        return note_damage(census, FAULT_MALFORMED, entry->key, 0);
    census->open.has_target = true;
    census->open.data_end = length;
    return 0;
}

/* Only lists a directory entry. names.c reads them all later. */
static int take_entry(struct census *census, const struct entry *entry)
{
    const struct pointer *at = &entry->pointer;
    const uint32_t directory = (uint32_t)census->files.count - 1;
    const struct name name = {entry->key.offset, directory,  NO_FILE, at->block,
                              at->offset,        at->length, at->crc};
    last_file(census)->has_entries = true;
    return list_add(&census->fs->host, &census->names, &name);
}

static int take_mark(struct census *census, const struct entry *entry)
{
    last_file(census)->rebuilt = true;
    if (entry->key.offset != MARK_REBUILT)
        return note_damage(census, FAULT_OUT_OF_DATE, entry->key, 0);
    return census_note(census, FAULT_REBUILT, entry->key, 0);
}

/* A record of a kind from a later version is only checked against its CRC. */
static int take_unknown(struct census *census, const struct entry *entry)
{
    const int status = census_read(census, entry, NULL, NULL);
    return status < 0 ? status : 0;
}

static int take_record(struct census *census, const struct entry *entry)
{
    switch (entry->key.kind) {
    case KIND_INODE:
        return take_inode(census, entry);
    case KIND_XATTR:
        return take_xattr(census, entry);
    case KIND_ENTRY:
        if (claim_type(census, S_IFDIR))
            return take_entry(census, entry);
        break;
    case KIND_DATA:
        if (claim_type(census, S_IFREG))
            return take_extent(census, entry);
        break;
    case KIND_TARGET:
        if (entry->key.offset == 0 && claim_type(census, S_IFLNK))
            return take_target(census, entry);
        break;
    case KIND_ORPHAN:
        break;
    case KIND_MARK:
        return take_mark(census, entry);
    default:
        return take_unknown(census, entry);
    }
    return census_note(census, FAULT_MISPLACED, entry->key, 0);
}

static int take_volume_record(struct census *census, const struct entry *entry)
{
    if (entry->key.kind > KIND_ORPHAN)
        return take_unknown(census, entry);
    if (entry->key.kind < KIND_ORPHAN)
        return census_note(census, FAULT_MISPLACED, entry->key, 0);
    const int status = census_read(census, entry, NULL, NULL);
    return status <= 0 ? status : list_add(&census->fs->host, &census->orphans, &entry->key.offset);
}

/* For a file with an inode and links. One without links may have been deleted in part. */
static int check_contents(struct census *census, struct file *file)
{
    const struct open_file *open = &census->open;
    const struct key key = key_of(file->ino, KIND_INODE, 0);
    if (S_ISLNK(file->type) && !open->has_target) {
        file->type = 0;
        return census_note(census, FAULT_NO_TARGET, key, 0);
    }
    if (!S_ISREG(file->type))
        return 0;
    const int status = open->past_size && !file->orphan ? census_note(census, FAULT_PAST_SIZE, key, 0) : 0;
    if (status < 0 || open->allocated == open->stat.allocated)
        return status;
    return note_damage(census, FAULT_ALLOCATED, key, open->allocated);
}

static int close_file(struct census *census)
{
    struct file *file = last_file(census);
    if (!file)
        return 0;
    int status = 0;
    if (file->inode_lost) {
        if (S_ISLNK(file->type) && !census->open.has_target)
            file->type = 0;
        file->damaged = true;
        status = census_note(census, FAULT_NO_INODE, key_of(file->ino, KIND_INODE, 0), census->open.data_end);
    } else if (file->links > 0) {
        status = check_contents(census, file);
        census->totals.directories += S_ISDIR(file->type);
        census->totals.files += !S_ISDIR(file->type);
        census->totals.data_bytes += census->open.allocated;
    }
    file->damaged &= !S_ISDIR(file->type);
    return status;
}

static int open_file(struct census *census, tephra_ino ino)
{
    const int status = close_file(census);
    if (status < 0)
        return status;
    while (census->next_orphan < census->orphans.count && census->orphans.items[census->next_orphan] < ino)
        census->next_orphan++;
    const struct file file = {
        .ino = ino,
        .name = NO_NAME,
        .type = ino == TEPHRA_ROOT ? S_IFDIR : 0,
        .inode_lost = true,
        .orphan =
            census->next_orphan < census->orphans.count && census->orphans.items[census->next_orphan] == ino,
    };
    census->open = (struct open_file){.stat = {.size = TEPHRA_SIZE_MAX}};
    return list_add(&census->fs->host, &census->files, &file);
}

int files_take(void *context, const struct entry *entry)
{
    struct census *census = context;
    /* Without the feature's bit nothing can be judged. A rebuild restores it. */
    if (WITH_SNAPSHOTS && !census->common && key_needs_snapshots(&entry->key))
        census->index_damaged = true;
    if (entry->key.object == 0)
        return take_volume_record(census, entry);
    int status = last_file(census) ? 0 : open_file(census, TEPHRA_ROOT);
    if (status == 0 && last_file(census)->ino != entry->key.object)
        status = open_file(census, entry->key.object);
    return status < 0 ? status : take_record(census, entry);
}

int files_finish(struct census *census)
{
    const int status = last_file(census) ? 0 : open_file(census, TEPHRA_ROOT);
    return status < 0 ? status : close_file(census);
}
