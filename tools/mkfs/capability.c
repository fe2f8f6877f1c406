#include "tools/mkfs/capability.h"

#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/capability.h>

#include <linux/xattr.h>

#include "hal/error.h"
#include "tools/common/memory.h"

enum { WORD_BITS = 32, CAPABILITY_COUNT = VFS_CAP_U32_2 * WORD_BITS };

static void raise_flags(cap_t set, cap_flag_t flag, uint64_t bits)
{
    for (cap_value_t capability = 0; capability < CAPABILITY_COUNT; capability++)
        if (bits >> capability & 1)
            cap_set_flag(set, flag, 1, &capability, CAP_SET);
}

static uint64_t raised_flags(cap_t set, cap_flag_t flag)
{
    uint64_t bits = 0;
    for (cap_value_t capability = 0; capability < CAPABILITY_COUNT; capability++) {
        cap_flag_value_t value;
        if (cap_get_flag(set, capability, flag, &value) == 0 && value == CAP_SET)
            bits |= UINT64_C(1) << capability;
    }
    return bits;
}

static uint64_t join(uint32_t low, uint32_t high)
{
    return (uint64_t)le32toh(high) << WORD_BITS | le32toh(low);
}

/* What the node has, as text to give to cap_free. */
static char *present_text(const struct node *node)
{
    const struct xattr *xattr = node_xattr(node, XATTR_NAME_CAPS);
    struct vfs_cap_data stored = {0};
    if (xattr && xattr->size >= sizeof stored)
        memcpy(&stored, xattr->value, sizeof stored);
    uint64_t permitted = join(stored.data[0].permitted, stored.data[1].permitted);
    uint64_t inheritable = join(stored.data[0].inheritable, stored.data[1].inheritable);

    cap_t set = must_have(cap_init());
    raise_flags(set, CAP_PERMITTED, permitted);
    raise_flags(set, CAP_INHERITABLE, inheritable);
    if (le32toh(stored.magic_etc) & VFS_CAP_FLAGS_EFFECTIVE)
        raise_flags(set, CAP_EFFECTIVE, permitted | inheritable);
    char *text = must_have(cap_to_text(set, NULL));
    cap_free(set);
    return text;
}

int capability_apply(struct node *node, const char *clause, struct tephra_error *error)
{
    char *present = present_text(node);
    char *text = string_format("%s %s", present, clause);
    cap_t set = cap_from_text(text);
    cap_free(present);
    free(text);
    if (!set)
        return fail(error, -EINVAL, "'%s' is not a capability, such as cap_net_raw+ep", clause);
    uint64_t permitted = raised_flags(set, CAP_PERMITTED), inheritable = raised_flags(set, CAP_INHERITABLE);
    uint64_t effective = raised_flags(set, CAP_EFFECTIVE);
    cap_free(set);
    if (effective && ((permitted | inheritable) & ~effective))
        return fail(error, -EINVAL, "'%s': a file's capabilities are either all effective, or none", clause);

    struct vfs_cap_data stored = {
        .magic_etc = htole32(VFS_CAP_REVISION_2 | (effective ? VFS_CAP_FLAGS_EFFECTIVE : 0))};
    for (unsigned word = 0; word < VFS_CAP_U32_2; word++) {
        stored.data[word].permitted = htole32((uint32_t)(permitted >> word * WORD_BITS));
        stored.data[word].inheritable = htole32((uint32_t)(inheritable >> word * WORD_BITS));
    }
    return node_set_xattr(node, XATTR_NAME_CAPS, &stored, sizeof stored);
}
