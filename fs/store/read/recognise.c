#include "fs/store/read/recognise.h"

enum {
    BLOCKS_PAST_RING = 8, /* So that a volume that has lost its anchors is not taken for blank flash. */
    READS_MAX = 8,
};

/* What a device has shown, other than a header. */
struct sightings {
    bool foreign, unreadable;
};

/* Returns whether a header is there. It reads again for as long as noise makes the bytes differ. */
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

/* Behind the ring lie blocks of older volumes too, whose layouts may differ. So with `everywhere`, unless the
 * very first block has a header, the one with the highest mount number is taken. */
static int recognise(struct tephra_flash *flash, const struct layout *guess, bool everywhere,
                     struct header *header, struct sightings *seen)
{
    const uint32_t units =
        (guess->ring_blocks + BLOCKS_PAST_RING) * (guess->block_size / flash->geometry.block_size);
    bool found = false;
    for (uint32_t unit = 0, tried = 0; unit < flash->geometry.block_count && (everywhere || tried < units);
         unit++) {
        int status = flash->ops->is_bad(flash, unit);
        if (status < 0)
            return status == -EIO ? -ECOMM : status;
        if (status > 0)
            continue;
        tried++;
        struct header other;
        status = recognise_at(flash, unit, 0, &other, seen);
        if (status == 0 && !found)
            status = recognise_at(flash, unit, anchor_slot_size(guess), &other, seen);
        if (status < 0 && !(found && status == -EOPNOTSUPP))
            return status;
        if (status <= 0)
            continue;
        const bool in_place = (uint64_t)other.number * other.layout.block_size >=
                              (uint64_t)(tried - 1) * flash->geometry.block_size;
        if (!found || (in_place && other.sequence.mount > header->sequence.mount) ||
            (header_is_guard(&other) && sequence_before(header->sequence, other.sequence)))
            *header = other;
        if (!everywhere || tried == 1)
            return 1;
        found = true;
    }
    return found;
}

int recognise_volume(struct tephra_flash *flash, bool everywhere, bool only_to_read, struct layout *layout,
                     struct tephra_error *error)
{
    struct header header = {0};
    struct sightings seen = {0};
    if (layout_choose(layout, &flash->geometry, error) < 0)
        return -EMEDIUMTYPE;
    const int found = recognise(flash, layout, everywhere, &header, &seen);
    if (found == -EOPNOTSUPP)
        return refuse_later_format(error);
    if (found < 0)
        return status_describe(error, found);
    if (found) {
        *layout = header.layout;
        return only_to_read && layout_is_readable_on(layout, &flash->geometry)
                   ? 0
                   : layout_match(layout, &flash->geometry, error);
    }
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
