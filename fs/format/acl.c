#include "fs/format/acl.h"

/* A version, then entries of a 16-bit tag, 16 bits of permissions and a 32-bit id, in the order of their
 * tags. */
enum { ACL_VERSION = 2, ACL_HEADER_SIZE = 4, ACL_ENTRY_SIZE = 8, PERMISSIONS_AT = 2 };
enum { TAG_OWNER = 1, TAG_USER = 2, TAG_OWNING_GROUP = 4, TAG_GROUP = 8, TAG_MASK = 0x10, TAG_OTHER = 0x20 };
enum { TAGS_REQUIRED = TAG_OWNER | TAG_OWNING_GROUP | TAG_OTHER, TAGS_NAMED = TAG_USER | TAG_GROUP };

enum acl_form acl_form_of(const uint8_t *acl, uint32_t length)
{
    if (length == 0)
        return ACL_EMPTY;
    struct reader reader = reader_of(acl, length);
    if (get_u32(&reader) != ACL_VERSION)
        return ACL_MALFORMED;
    unsigned seen = 0, previous = 0;
    while (reader_left(&reader) > 0) {
        const unsigned tag = get_u16(&reader), permissions = get_u16(&reader);
        (void)get_u32(&reader);
        const bool known = tag != 0 && tag <= TAG_OTHER && (tag & (tag - 1)) == 0;
        if (reader.failed || !known || permissions > 7 || tag < previous ||
            (tag == previous && !(tag & TAGS_NAMED)))
            return ACL_MALFORMED;
        seen |= previous = tag;
    }
    if (seen == 0)
        return ACL_EMPTY;
    if ((seen & TAGS_REQUIRED) != TAGS_REQUIRED || ((seen & TAGS_NAMED) && !(seen & TAG_MASK)))
        return ACL_MALFORMED;
    return seen & TAG_MASK ? ACL_EXTENDED : ACL_MINIMAL;
}

/* The offset of the ACL entry's permissions that match a mode's other (0), group (1) or owner (2) bits. Tags
 * are in order, so the last but one is the mask, or the owning group if there is no mask. */
static uint32_t permissions_at(uint32_t length, unsigned who)
{
    return (who == 2 ? ACL_HEADER_SIZE : length - (who + 1) * ACL_ENTRY_SIZE) + PERMISSIONS_AT;
}

uint32_t acl_permissions(const uint8_t *acl, uint32_t length)
{
    uint32_t mode = 0;
    for (unsigned who = 0; who < 3; who++)
        mode |= (uint32_t)acl[permissions_at(length, who)] << (3 * who);
    return mode;
}

void acl_set_permissions(uint8_t *acl, uint32_t length, uint32_t mode)
{
    for (unsigned who = 0; who < 3; who++)
        acl[permissions_at(length, who)] = mode >> (3 * who) & 7;
}
