/* Reading and writing little-endian integers and varints, within bounds.
 *
 * Running off the end sets `failed`, after which reads give 0 and writes do nothing. So a decoder checks
 * once, when it is done. */
#ifndef FS_BASE_BYTES_H
#define FS_BASE_BYTES_H

#include "fs/base/crc.h"
#include "fs/base/numbers.h"

struct reader {
    const uint8_t *at, *end;
    bool failed;
};

struct writer {
    uint8_t *start, *at, *end;
    bool failed;
};

static inline struct reader reader_of(const void *bytes, size_t length)
{
    return (struct reader){bytes, (const uint8_t *)bytes + length, false};
}

static inline uint32_t reader_left(const struct reader *reader)
{
    return (uint32_t)(reader->end - reader->at);
}

static inline struct writer writer_of(void *bytes, size_t length)
{
    return (struct writer){bytes, bytes, (uint8_t *)bytes + length, false};
}

static inline uint32_t writer_length(const struct writer *writer)
{
    return (uint32_t)(writer->at - writer->start);
}

void reader_fail(struct reader *reader);
uint8_t get_u8(struct reader *reader);
uint16_t get_u16(struct reader *reader);
uint32_t get_u32(struct reader *reader);
uint32_t u32_at(const uint8_t *bytes);
uint64_t get_u64(struct reader *reader);
uint64_t get_varint(struct reader *reader);
uint32_t get_varint32(struct reader *reader);
int64_t get_signed(struct reader *reader);
void get_bytes(struct reader *reader, void *bytes, size_t length);

/* The next `length` bytes, as a reader of their own. */
struct reader get_part(struct reader *reader, uint64_t length);

/* Both pass over the tagged fields that end a structure. The first gives the bytes of one, or none. */
struct reader get_tagged_field(struct reader *reader, uint64_t tag);
void skip_tagged_fields(struct reader *reader);

void put_u8(struct writer *writer, uint8_t value);
void put_u16(struct writer *writer, uint16_t value);
void put_u32(struct writer *writer, uint32_t value);
void put_u64(struct writer *writer, uint64_t value);
void put_varint(struct writer *writer, uint64_t value);
void put_signed(struct writer *writer, int64_t value);
void put_bytes(struct writer *writer, const void *bytes, size_t length);

/* Writes a length byte, and then a string of at most 255 bytes. */
void put_name(struct writer *writer, const char *name);

uint32_t varint_size(uint64_t value);

/* Whether the bytes are 0xFF but for a few flipped bits. Nothing that the format writes starts that way. */
bool looks_erased(const void *bytes, size_t length);

#endif
