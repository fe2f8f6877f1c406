/* libarchive reads cpio too, but it checks no checksum and passes over a damaged header. */
#include "tools/mkfs/cpio.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "tools/common/memory.h"

#define TRAILER "TRAILER!!!"

enum field {
    END,
    INO,
    MODE,
    UID,
    GID,
    LINKS,
    MTIME,
    SIZE,
    DEVICE,       /* The one that the file was on. Only newc splits it... */
    DEVICE_MINOR, /* ...into this too. */
    NUMBERS,      /* Of a device node, likewise. */
    NUMBERS_MINOR,
    NAME_SIZE,
    CHECKSUM,
    FIELD_COUNT
};

enum notation { HEX, OCTAL, LITTLE_WORDS, BIG_WORDS };

/* A header is the magic and these fields. The name and the data follow, and each ends padded. */
struct column {
    enum field field;
    unsigned width;
};

static const struct column newc_columns[] = {
    {INO, 8},           {MODE, 8},      {UID, 8},      {GID, 8},          {LINKS, 8},
    {MTIME, 8},         {SIZE, 8},      {DEVICE, 8},   {DEVICE_MINOR, 8}, {NUMBERS, 8},
    {NUMBERS_MINOR, 8}, {NAME_SIZE, 8}, {CHECKSUM, 8}, {END, 0}};
static const struct column odc_columns[] = {{DEVICE, 6},    {INO, 6},   {MODE, 6},    {UID, 6},
                                            {GID, 6},       {LINKS, 6}, {NUMBERS, 6}, {MTIME, 11},
                                            {NAME_SIZE, 6}, {SIZE, 11}, {END, 0}};
static const struct column binary_columns[] = {{DEVICE, 2},    {INO, 2},   {MODE, 2},    {UID, 2},
                                               {GID, 2},       {LINKS, 2}, {NUMBERS, 2}, {MTIME, 4},
                                               {NAME_SIZE, 2}, {SIZE, 4},  {END, 0}};

static const struct format {
    const char *magic;
    const struct column *columns;
    enum notation notation;
    unsigned alignment;
    bool has_checksums;
} formats[] = {
    {"070701", newc_columns, HEX, 4, false},           {"070702", newc_columns, HEX, 4, true},
    {"070707", odc_columns, OCTAL, 1, false},          {"\xC7\x71", binary_columns, LITTLE_WORDS, 2, false},
    {"\x71\xC7", binary_columns, BIG_WORDS, 2, false},
};

enum { WIDEST_COLUMN = 11 };

/* The names of one file agree in all of these. The older formats cut inode numbers short, and some programs
 * write none, so the number alone would join files that have nothing to do with each other. */
static const enum field identity[] = {DEVICE, DEVICE_MINOR, INO,   MODE,    UID,
                                      GID,    LINKS,        MTIME, NUMBERS, NUMBERS_MINOR};

struct linked_file {
    uint64_t fields[FIELD_COUNT];
    struct node *node;
    uint64_t names; /* So far. */
};

struct cpio {
    struct member *member;
    struct stream *input;
    uint64_t start;
    void *linked_files; /* A tsearch tree. */

    const struct format *format; /* Of the member in hand, as are the rest. */
    uint64_t fields[FIELD_COUNT];
    char path[STREAM_LOOK_AHEAD];
};

static const struct format *format_of_next(struct stream *input)
{
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++)
        if (stream_starts_with(input, formats[i].magic, strlen(formats[i].magic)))
            return &formats[i];
    return NULL;
}

bool cpio_is_next(struct stream *input)
{
    return format_of_next(input) != NULL;
}

static int refuse_as_cut_short(const struct cpio *cpio)
{
    return member_refuse(cpio->member, "the cpio archive is cut short");
}

/* `text` has a NUL after its `width` bytes. Of two words, the first is the higher in either byte order. */
static bool parse_field(const char *text, unsigned width, enum notation notation, uint64_t *value)
{
    if (notation == HEX || notation == OCTAL) {
        *value = strtoull(text, NULL, notation == HEX ? 16 : 8);
        return strspn(text, notation == HEX ? "0123456789abcdefABCDEF" : "01234567") == width;
    }
    *value = 0;
    for (unsigned i = 0; i < width; i++)
        *value = *value << 8 | (uint8_t)text[i ^ (notation == LITTLE_WORDS)];
    return true;
}

static int skip_padding(const struct cpio *cpio)
{
    uint8_t padding[sizeof(uint32_t)];
    const uint64_t length = stream_position(cpio->input) - cpio->start;
    const size_t count = (size_t)(roundup(length, cpio->format->alignment) - length);
    return stream_read(cpio->input, padding, count) ? 0 : refuse_as_cut_short(cpio);
}

static int read_header(struct cpio *cpio)
{
    const uint8_t *unread;
    cpio->member->path = NULL;
    cpio->member->offset = stream_position(cpio->input);
    cpio->format = format_of_next(cpio->input);
    if (!cpio->format && stream_peek(cpio->input, WIDEST_COLUMN, &unread) < WIDEST_COLUMN)
        return member_refuse(cpio->member, "the cpio archive is cut short: it has no trailer");
    if (!cpio->format)
        return member_refuse(cpio->member, "a cpio header is damaged");

    stream_skip(cpio->input, strlen(cpio->format->magic));
    memset(cpio->fields, 0, sizeof cpio->fields);
    for (const struct column *column = cpio->format->columns; column->field != END; column++) {
        char text[WIDEST_COLUMN + 1] = "";
        if (!stream_read(cpio->input, text, column->width))
            return refuse_as_cut_short(cpio);
        if (!parse_field(text, column->width, cpio->format->notation, &cpio->fields[column->field]))
            return member_refuse(cpio->member, "a cpio header is damaged");
    }
    return 0;
}

/* A name may be padded with more NULs, to align the data. */
static int read_path(struct cpio *cpio)
{
    const uint64_t size = cpio->fields[NAME_SIZE];
    if (size > sizeof cpio->path)
        return member_refuse(cpio->member, tree_strerror(-ENAMETOOLONG));
    if (!stream_read(cpio->input, cpio->path, (size_t)size))
        return refuse_as_cut_short(cpio);
    if (size == 0 || cpio->path[size - 1] != '\0')
        return member_refuse(cpio->member, "a cpio header is damaged: its name has no end");
    cpio->member->path = cpio->path;
    return skip_padding(cpio);
}

/* Reads the data into a regular file, or passes over that of any other node. */
static int read_data(struct cpio *cpio, struct node *node)
{
    const uint64_t size = cpio->fields[SIZE];
    const bool is_file = S_ISREG(node->mode);
    if (is_file && size > 0) {
        content_clear(&node->content);
        node->content.size = size;
    }
    uint32_t sum = 0;
    for (uint64_t done = 0; done < size;) {
        const uint8_t *bytes;
        const size_t available = stream_peek(cpio->input, 1, &bytes),
                     count = (size_t)MIN(available, size - done);
        if (count == 0)
            return refuse_as_cut_short(cpio);
        if (is_file && member_add_data(cpio->member, node, done, bytes, count) < 0)
            return -EINVAL;
        for (size_t i = 0; cpio->format->has_checksums && i < count; i++)
            sum += bytes[i];
        stream_skip(cpio->input, count);
        done += count;
    }
    if (is_file && size > 0 && cpio->format->has_checksums && sum != cpio->fields[CHECKSUM])
        return member_refuse(cpio->member, "its data is damaged: the checksum is wrong");
    return 0;
}

static int read_target(struct cpio *cpio, struct node *node)
{
    /* The kernel's own archiver counts a NUL at the end. */
    char target[TEPHRA_TARGET_MAX + 2] = "";
    if (cpio->fields[SIZE] < sizeof target && !stream_read(cpio->input, target, (size_t)cpio->fields[SIZE]))
        return refuse_as_cut_short(cpio);
    return cpio->fields[SIZE] == 0 && node->target ? 0 : member_set_target(cpio->member, node, target);
}

static int make_node(struct cpio *cpio, struct node **made)
{
    const uint64_t *fields = cpio->fields;
    if (fields[UID] == UINT32_MAX || fields[GID] == UINT32_MAX)
        return member_refuse(cpio->member, "its owner or group is -1, which stands for no one");
    if (member_make_node(cpio->member, (uint32_t)fields[MODE], made) < 0)
        return -EINVAL;
    struct node *node = *made;
    node->uid = (uint32_t)fields[UID];
    node->gid = (uint32_t)fields[GID];
    node->mtime = (struct tephra_time){.seconds = (int64_t)fields[MTIME]};
    if (S_ISCHR(node->mode) || S_ISBLK(node->mode)) {
        const bool is_split = cpio->format->notation == HEX;
        node->device_major = is_split ? (uint32_t)fields[NUMBERS] : major(fields[NUMBERS]);
        node->device_minor = is_split ? (uint32_t)fields[NUMBERS_MINOR] : minor(fields[NUMBERS]);
    }
    return 0;
}

static int compare_files(const void *left, const void *right)
{
    const uint64_t *a = ((const struct linked_file *)left)->fields,
                   *b = ((const struct linked_file *)right)->fields;
    for (size_t i = 0; i < sizeof identity / sizeof *identity; i++)
        if (a[identity[i]] != b[identity[i]])
            return a[identity[i]] < b[identity[i]] ? -1 : 1;
    return 0;
}

/* Each name of a file is a member of its own. In newc only one of them has the data. */
static int find_or_make_node(struct cpio *cpio, struct node **node)
{
    if (cpio->fields[LINKS] < 2 || S_ISDIR((uint32_t)cpio->fields[MODE]))
        return make_node(cpio, node);
    struct linked_file *fresh = must_have(calloc(1, sizeof *fresh));
    memcpy(fresh->fields, cpio->fields, sizeof fresh->fields);
    struct linked_file *file =
        *(struct linked_file **)must_have(tsearch(fresh, &cpio->linked_files, compare_files));
    if (file != fresh)
        free(fresh);
    const bool is_first_name = file->names++ % cpio->fields[LINKS] == 0;
    const int result = is_first_name ? make_node(cpio, &file->node) : member_link(cpio->member, file->node);
    *node = file->node;
    return result;
}

static int add_member(struct cpio *cpio)
{
    struct node *node = NULL;
    if (find_or_make_node(cpio, &node) < 0 || !node)
        return -EINVAL;
    const int result = S_ISLNK(node->mode) ? read_target(cpio, node) : read_data(cpio, node);
    return result < 0 ? result : skip_padding(cpio);
}

static int read_members(struct cpio *cpio)
{
    while (read_header(cpio) == 0 && read_path(cpio) == 0) {
        if (strcmp(cpio->path, TRAILER) == 0)
            return 0;
        if (add_member(cpio) < 0)
            break;
    }
    return -EINVAL;
}

int cpio_read(struct member *member, struct stream *input)
{
    struct cpio *cpio = must_have(calloc(1, sizeof *cpio));
    cpio->member = member;
    cpio->input = input;
    cpio->start = stream_position(input);
    const int result = read_members(cpio);
    member->path = NULL;
    tdestroy(cpio->linked_files, free);
    free(cpio);
    return result;
}
