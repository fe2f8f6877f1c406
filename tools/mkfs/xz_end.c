#include "tools/mkfs/xz_end.h"

#include <endian.h>
#include <string.h>

#include "hal/crc.h"

/* A stream is a header, blocks, an index of the blocks and a footer, each a whole number of words. */
enum { WORD = 4, HEADER_SIZE = 12 };

struct footer {
    uint32_t crc;         /* Of the next two. */
    uint32_t index_words; /* Less one. */
    uint8_t flags[2];
    char magic[2];
};

/* Seven bits to a byte, lowest first. */
static uint64_t take_number(const uint8_t **next, const uint8_t *end)
{
    uint64_t number = 0;
    for (unsigned shift = 0; *next < end && shift < 63; shift += 7) {
        const uint8_t byte = *(*next)++;
        number |= (uint64_t)(byte & 0x7F) << shift;
        if (!(byte & 0x80))
            break;
    }
    return number;
}

/* An index is a zero, a count, and each block's size before and after decompression. */
static uint64_t size_of_blocks(const uint8_t *index, const uint8_t *end)
{
    uint64_t total = 0;
    index++;
    for (uint64_t left = take_number(&index, end); left > 0 && index < end; left--) {
        total += (take_number(&index, end) + WORD - 1) / WORD * WORD;
        (void)take_number(&index, end);
    }
    return total;
}

/* An xz file in the archive is stored as it is, footer and all. So the index must also lead back to `start`.
 */
static bool ends_at(const struct stream *input, uint64_t start, uint64_t end)
{
    struct footer footer;
    const uint8_t *bytes = stream_recall(input, end - sizeof footer);
    if (!bytes)
        return false;
    memcpy(&footer, bytes, sizeof footer);
    if (memcmp(footer.magic, "YZ", sizeof footer.magic) != 0 ||
        le32toh(footer.crc) != crc_extend(0, bytes + WORD, WORD + sizeof footer.flags))
        return false;
    const uint64_t index_start = end - sizeof footer - ((uint64_t)le32toh(footer.index_words) + 1) * WORD;
    const uint8_t *index = stream_recall(input, index_start);
    return index && start + HEADER_SIZE + size_of_blocks(index, bytes) == index_start;
}

uint64_t xz_end_within(const struct stream *input, uint64_t start, size_t count)
{
    const uint64_t last = stream_position(input), first = last - count;
    for (uint64_t end = first + WORD - (first - start) % WORD; end <= last; end += WORD)
        if (ends_at(input, start, end))
            return end;
    return 0;
}
