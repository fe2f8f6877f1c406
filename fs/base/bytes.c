#include "fs/base/bytes.h"

void reader_fail(struct reader *reader)
{
    reader->at = reader->end;
    reader->failed = true;
}

struct reader get_part(struct reader *reader, uint64_t length)
{
    if (length > reader_left(reader)) {
        reader_fail(reader);
        return *reader;
    }
    const struct reader part = reader_of(reader->at, (size_t)length);
    reader->at = part.end;
    return part;
}

static uint64_t get_integer(struct reader *reader, unsigned size)
{
    const struct reader part = get_part(reader, size);
    uint64_t value = 0;
    for (unsigned i = 0; i < reader_left(&part); i++)
        value |= (uint64_t)part.at[i] << (8 * i);
    return value;
}

uint8_t get_u8(struct reader *reader)
{
    return (uint8_t)get_integer(reader, 1);
}

uint16_t get_u16(struct reader *reader)
{
    return (uint16_t)get_integer(reader, 2);
}

uint32_t get_u32(struct reader *reader)
{
    return (uint32_t)get_integer(reader, 4);
}

uint32_t u32_at(const uint8_t *bytes)
{
    struct reader reader = reader_of(bytes, sizeof(uint32_t));
    return get_u32(&reader);
}

uint64_t get_u64(struct reader *reader)
{
    return get_integer(reader, 8);
}

uint64_t get_varint(struct reader *reader)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && reader->at < reader->end; shift += 7) {
        const uint8_t byte = *reader->at++;
        value |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            return value;
    }
    reader_fail(reader);
    return 0;
}

uint32_t get_varint32(struct reader *reader)
{
    const uint64_t value = get_varint(reader);
    if (value > UINT32_MAX)
        reader_fail(reader);
    return reader->failed ? 0 : (uint32_t)value;
}

int64_t get_signed(struct reader *reader)
{
    const uint64_t zigzag = get_varint(reader);
    const int64_t half = (int64_t)(zigzag >> 1);
    return zigzag & 1 ? -half - 1 : half;
}

void get_bytes(struct reader *reader, void *bytes, size_t length)
{
    const struct reader part = get_part(reader, length);
    if (part.failed)
        memset(bytes, 0, length);
    else
        memcpy(bytes, part.at, length);
}

struct reader get_tagged_field(struct reader *reader, uint64_t tag)
{
    struct reader found = reader_of(reader->at, 0);
    while (reader_left(reader) > 0) {
        const bool wanted = get_varint(reader) == tag;
        const struct reader field = get_part(reader, get_varint(reader));
        if (wanted)
            found = field;
    }
    return found;
}

void skip_tagged_fields(struct reader *reader)
{
    while (reader_left(reader) > 0) {
        (void)get_varint(reader);
        (void)get_part(reader, get_varint(reader));
    }
}

void put_bytes(struct writer *writer, const void *bytes, size_t length)
{
    if (writer->failed || length > (size_t)(writer->end - writer->at)) {
        writer->failed = true;
    } else if (length > 0) {
        memcpy(writer->at, bytes, length);
        writer->at += length;
    }
}

void put_u8(struct writer *writer, uint8_t value)
{
    if (writer->failed || writer->at == writer->end)
        writer->failed = true;
    else
        *writer->at++ = value;
}

static void put_integer(struct writer *writer, uint64_t value, unsigned size)
{
    for (unsigned i = 0; i < size; i++)
        put_u8(writer, (uint8_t)(value >> (8 * i)));
}

void put_u16(struct writer *writer, uint16_t value)
{
    put_integer(writer, value, 2);
}

void put_u32(struct writer *writer, uint32_t value)
{
    put_integer(writer, value, 4);
}

void put_u64(struct writer *writer, uint64_t value)
{
    put_integer(writer, value, 8);
}

void put_varint(struct writer *writer, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        put_u8(writer, (uint8_t)(value | 0x80));
    put_u8(writer, (uint8_t)value);
}

void put_signed(struct writer *writer, int64_t value)
{
    put_varint(writer, value < 0 ? ~((uint64_t)value << 1) : (uint64_t)value << 1);
}

void put_name(struct writer *writer, const char *name)
{
    put_u8(writer, (uint8_t)strlen(name));
    put_bytes(writer, name, strlen(name));
}

uint32_t varint_size(uint64_t value)
{
    uint32_t size = 1;
    for (; value >= 0x80; value >>= 7)
        size++;
    return size;
}

bool looks_erased(const void *bytes, size_t length)
{
    size_t zeros = 0;
    for (size_t i = 0; i < length; i++)
        zeros += (size_t)__builtin_popcount(((const uint8_t *)bytes)[i] ^ 0xFFU);
    return zeros <= length / 2;
}
