/* A pax key cannot hold '=', so names are escaped. libarchive decodes the name in a LIBARCHIVE.xattr record,
 * but not in a SCHILY.xattr one. GNU tar writes the second kind, and bsdtar one of each for every xattr. */
#include "tools/mkfs/tar_xattrs.h"

#include <archive.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/memory.h"

struct record {
    const char *name;
    const void *value;
    size_t size;
};

static bool next_record(struct archive_entry *entry, struct record *record)
{
    return archive_entry_xattr_next(entry, &record->name, &record->value, &record->size) == ARCHIVE_OK;
}

/* GNU tar escapes only these two, and other programs that write such records escape nothing. */
static void unescape(char *name)
{
    for (const char *next = name; (*name = *next); name++) {
        const bool is_equals = strncmp(next, "%3D", 3) == 0, is_percent = strncmp(next, "%25", 3) == 0;
        if (is_equals)
            *name = '=';
        next += is_equals || is_percent ? 3 : 1;
    }
}

static int read_escaped(struct archive_entry *entry, struct node *node)
{
    int result = 0;
    for (struct record record; result == 0 && next_record(entry, &record);) {
        char *name = must_have(strdup(record.name));
        unescape(name);
        result = node_set_xattr(node, name, record.value, record.size);
        free(name);
    }
    return result;
}

/* Whether `escaped` is `name`, with any of its bytes written as %XX. */
static bool is_spelling_of(const char *escaped, const char *name)
{
    for (; *name && *escaped; name++) {
        const bool is_escape = escaped[0] == '%' && escaped[1] && escaped[2];
        const char digits[] = {is_escape ? escaped[1] : '\0', is_escape ? escaped[2] : '\0', '\0'};
        if ((uint8_t)*name != (is_escape ? strtoul(digits, NULL, 16) : (uint8_t)*escaped))
            return false;
        escaped += is_escape ? 3 : 1;
    }
    return !*name && !*escaped;
}

/* Where an xattr has both records, they are neighbours, and the decoded name is the true one. */
static int read_decoded(struct archive_entry *entry, bool come_in_pairs, struct node *node)
{
    struct record record, next = {0};
    int result = 0;
    for (bool more = next_record(entry, &record); more && result == 0; record = next) {
        more = next_record(entry, &next);
        if (more && come_in_pairs && is_spelling_of(record.name, next.name)) {
            record = next;
            more = next_record(entry, &next);
        } else if (more && come_in_pairs && is_spelling_of(next.name, record.name)) {
            more = next_record(entry, &next);
        }
        result = node_set_xattr(node, record.name, record.value, record.size);
    }
    return result;
}

static bool mentions(const void *header, size_t size, const char *key)
{
    return size > 0 && memmem(header, size, key, strlen(key));
}

int tar_xattrs_read(struct archive_entry *entry, const void *header, size_t header_size, struct node *node)
{
    node_clear_xattrs(node);
    if (archive_entry_xattr_reset(entry) == 0)
        return 0;
    if (!mentions(header, header_size, " LIBARCHIVE.xattr."))
        return read_escaped(entry, node);
    return read_decoded(entry, mentions(header, header_size, " SCHILY.xattr."), node);
}
