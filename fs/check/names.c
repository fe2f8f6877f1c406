#include "fs/check/names.h"

static struct file *directory_of(const struct census *census, const struct name *name)
{
    return &census->files.items[name->directory];
}

static int note_name(struct census *census, enum fault fault, const struct name *name)
{
    return census_note(census, fault, census_key_of(census, name), 0);
}

struct reading {
    const struct census *census;
    struct named named;
    struct tephra_entry entry;
};

static bool decode(struct reading *reading, const uint8_t *bytes, uint32_t length)
{
    return named_decode(bytes, length, &reading->named) &&
           dirent_decode(reading->named.value, &reading->entry);
}

/* The name must have the key's hash, and the file be there with the type given. */
static bool entry_is_confirmed(void *context, const uint8_t *bytes, uint32_t length)
{
    struct reading *reading = context;
    if (!decode(reading, bytes, length) ||
        !named_is_filed_right(reading->census->fs->state->identity, &reading->named))
        return false;
    const struct file *file = census_file(reading->census, reading->entry.ino);
    return file && file->type == reading->entry.type;
}

/* Returns whether a lookup finds this entry, and not another of the same name before it. */
static int can_be_found(struct census *census, const struct named *named)
{
    if (!name_is_allowed(named->name) || !named_is_filed_right(census->fs->state->identity, named))
        return 0;
    if (named->key.offset % NAME_COLLISIONS_MAX == 0)
        return 1;
    struct named first;
    const struct key key = named->key;
    for (uint64_t offset = key.offset - key.offset % NAME_COLLISIONS_MAX; offset < key.offset; offset++) {
        struct entry entry = {.key = key_of(key.object, KIND_ENTRY, offset)};
        struct reader bytes;
        int status = census_find(census, entry.key, &entry.pointer);
        if (status == 0 && entry.pointer.block != BLOCK_NONE &&
            (status = audit_read_again(census->audit, &entry, &bytes)) == 0 &&
            named_decode(bytes.at, entry.pointer.length, &first) && strcmp(first.name, named->name) == 0)
            return 0;
        if (status < 0 && status != -EUCLEAN)
            return status;
    }
    return 1;
}

/* Counts a name for a file. Of a directory's several names, the one in its recorded parent is kept. */
static void count_name(struct census *census, struct name *name, struct file *file)
{
    const struct name *names = census->names.items;
    name->file = (uint32_t)(file - census->files.items);
    file->counted += !S_ISDIR(file->type);
    if (file->name == NO_NAME || (directory_of(census, name)->ino == file->parent &&
                                  directory_of(census, &names[file->name])->ino != file->parent))
        file->name = (uint32_t)(name - names);
}

static int read_name(struct census *census, struct name *name)
{
    struct entry entry;
    int status = census_entry_of(census, name, &entry);
    struct reading reading = {.census = census, .named = {.key = entry.key}};
    if (status == 0)
        status = census_read(census, &entry, entry_is_confirmed, &reading);
    if (status < 0)
        return status;
    if (status == 0 || !decode(&reading, census->record.at, name->length))
        return note_name(census, FAULT_LOST_ENTRY, name);
    status = can_be_found(census, &reading.named);
    if (status <= 0)
        return status < 0 ? status : note_name(census, FAULT_BAD_ENTRY, name);

    struct file *file = census_file(census, reading.entry.ino);
    if (file && file->type == 0 && file->name == NO_NAME) /* Only to tell what was lost. */
        file->name = (uint32_t)(name - census->names.items);
    if (!file || file->type == 0 || (file->links == 0 && file->orphan && !file->inode_lost))
        return note_name(census, FAULT_DANGLING_ENTRY, name);
    count_name(census, name, file);
    return file->type == reading.entry.type ? 0 : note_name(census, FAULT_ENTRY_TYPE, name);
}

/* A rebuilt directory has all its names, and perhaps deleted ones too. The file's link count tells which is
 * the case, unless the file was rebuilt as well. */
static bool may_be_deleted(const struct file *directory, const struct file *file)
{
    return directory->rebuilt && (file->rebuilt || file->counted > file->links);
}

static int judge_name(struct census *census, const struct name *name)
{
    if (name->file == NO_FILE)
        return 0;
    const struct file *file = &census->files.items[name->file];
    struct file *directory = directory_of(census, name);
    if (S_ISDIR(file->type)) {
        if (name != &census->names.items[file->name])
            return note_name(census, FAULT_SECOND_NAME, name);
        directory->counted++;
        if (file->has_entries) /* Doubt alone does not move a whole tree. */
            return 0;
    }
    if (file->damaged)
        return note_name(census, FAULT_NAME_OF_DAMAGED, name);
    return may_be_deleted(directory, file) ? note_name(census, FAULT_NAME_IN_DOUBT, name) : 0;
}

static struct file *parent_of(const struct census *census, const struct file *file)
{
    return file->name == NO_NAME ? NULL : directory_of(census, &census->names.items[file->name]);
}

/* Climbs from a directory until it comes to the top, to one that is known to lead there, or round again. */
static int find_loop(struct census *census, struct file *directory)
{
    struct file *at = directory;
    for (; at && !at->visited; at = parent_of(census, at))
        at->visited = true;
    struct file *looped = at && !at->rooted ? at : NULL;
    for (at = directory; at && !at->rooted; at = parent_of(census, at))
        at->rooted = true;
    if (!looped)
        return 0;
    looped->starts_loop = true;
    return note_name(census, FAULT_LOOP, &census->names.items[looped->name]);
}

static int judge_file(struct census *census, struct file *file)
{
    const struct key key = key_of(file->ino, KIND_INODE, 0);
    if (file->type == 0)
        return 0;
    if (file->name == NO_NAME && file->ino != TEPHRA_ROOT) {
        if (file->links > 0 || file->has_entries || (file->inode_lost && !file->orphan))
            return census_note(census, FAULT_NAMELESS, key, 0);
        return file->orphan ? 0 : census_note(census, FAULT_NO_ORPHAN_KEY, key, 0);
    }
    int status = 0;
    if (S_ISDIR(file->type)) {
        const tephra_ino parent = file->ino == TEPHRA_ROOT ? TEPHRA_ROOT : parent_of(census, file)->ino;
        status = find_loop(census, file);
        if (status == 0 && file->parent != parent && !file->inode_lost)
            status = census_note(census, FAULT_PARENT, key, parent);
    }
    const uint32_t links = file->counted + (S_ISDIR(file->type) ? 2 : 0);
    if (status == 0 && file->links != links && !file->inode_lost)
        status = census_note(census, FAULT_LINKS, key, links);
    return status;
}

static int compare_addresses(const void *left, const void *right)
{
    const struct name *a = left, *b = right;
    if (a->block != b->block)
        return order_of(a->block, b->block);
    return a->at != b->at ? order_of(a->at, b->at) : order_of(a->offset, b->offset);
}

int names_check(struct census *census)
{
    list_sort(&census->names, compare_addresses);
    int status = 0;
    for (size_t i = 0; i < census->names.count && status == 0; i++)
        status = read_name(census, &census->names.items[i]);
    for (size_t i = 0; i < census->names.count && status == 0; i++)
        status = judge_name(census, &census->names.items[i]);
    for (size_t i = 0; i < census->files.count && status == 0; i++)
        status = judge_file(census, &census->files.items[i]);
    return status;
}
