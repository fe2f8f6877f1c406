#include "fs/store/recognise.h"

#include "fs/base/numbers.h"
#include "fs/base/status.h"

enum {
    BLOCKS_PAST_RING = 8, /* So that a volume that has lost its anchors is not taken for blank flash. */
    READS_MAX = 8,
};

/* What a device has shown, other than a header. */
struct sightings {
    bool foreign, unreadable;
};

/* Returns whether a header is there. Bytes that read differently each time are noisy, and worth more tries.
 */
static int recognise_at(struct tephra_flash *flash, uint32_t unit, uint32_t offset, struct header *header,
                        struct sightings *seen)
{
    uint8_t bytes[HEADER_SIZE_MAX];
    const uint32_t length = (uint32_t)min64(sizeof bytes, excess(flash->geometry.block_size, offset));
    int read = 0;
    for (uint32_t reads = 0, last = 0; length > 0 && reads < READS_MAX; reads++) {
        read = flash->ops->read(flash, unit, offset, bytes, length);
        if (read < 0 && read != -EBADMSG)
            return read == -EIO ? -ECOMM : read;
        const int status = header_decode(bytes, length, header);
        if (status != -EMEDIUMTYPE)
            return status < 0 ? status : 1;
        if (read >= 0 && looks_erased(bytes, length))
            return 0;
        const uint32_t crc = checksum(0, bytes, length);
        if (reads > 0 && crc == last)
            break;
        last = crc;
    }
    seen->unreadable |= read < 0;
    seen->foreign |= length > 0 && read >= 0;
    return 0;
}

static int recognise(struct tephra_flash *flash, const struct layout *guess, uint32_t units,
                     struct header *header, struct sightings *seen)
{
    int found = 0;
    for (uint32_t unit = 0, tried = 0; found == 0 && unit < flash->geometry.block_count && tried < units;
         unit++) {
        const int bad = flash->ops->is_bad(flash, unit);
        if (bad < 0)
            return bad == -EIO ? -ECOMM : bad;
        if (bad)
            continue;
        tried++;
        found = recognise_at(flash, unit, 0, header, seen);
        if (found == 0)
            found = recognise_at(flash, unit, anchor_slot_size(guess), header, seen);
    }
    return found;
}

int recognise_volume(struct tephra_flash *flash, bool everywhere, struct header *header,
                     struct tephra_error *error)
{
    struct layout guess;
    struct sightings seen = {0};
    if (layout_choose(&guess, &flash->geometry, error) < 0)
        return -EMEDIUMTYPE;
    const uint32_t units =
        (guess.ring_blocks + BLOCKS_PAST_RING) * (guess.block_size / flash->geometry.block_size);
    const int found = recognise(flash, &guess, everywhere ? UINT32_MAX : units, header, &seen);
    if (found == -EOPNOTSUPP)
        return refuse_later_format(error);
    if (found != 0)
        return status_describe(error, found);
    if (seen.unreadable && !seen.foreign)
        return fail(error, -EBADMSG,
                    "every written page reads with an ECC error; is the driver's ECC layout the one that "
                    "wrote the chip?");
    if (everywhere)
        return fail(error, -EMEDIUMTYPE, "no tephrafs volume found: not one block starts with a header");
    return fail(error, -EMEDIUMTYPE,
                "no tephrafs volume found; make one with mkfs.tephrafs, or if one was here run fsck.tephrafs "
                "--rebuild");
}

int refuse_later_format(struct tephra_error *error)
{
    return fail(error, -EOPNOTSUPP, "the volume has a later format than version %d; use a newer tephrafs",
                FORMAT_VERSION);
}

int refuse_unknown_features(const struct features *features, bool writing, struct tephra_error *error)
{
    const uint32_t unknown = features->incompatible & ~FEATURES_KNOWN;
    if (unknown & FEATURE_UNFINISHED)
        return fail(error, -EOPNOTSUPP, "flashing an image onto it has not finished; flash it again");
    if (unknown != 0)
        return fail(error, -EOPNOTSUPP,
                    "the volume has unknown incompatible features (%#x); use a newer tephrafs", unknown);
    if (features->read_only != 0 && writing)
        return fail(error, -EOPNOTSUPP,
                    "the volume has unknown features (%#x) that allow only a read-only mount, and no repair; "
                    "use a newer tephrafs",
                    features->read_only);
    return 0;
}
