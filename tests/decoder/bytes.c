#include "tests/decoder/bytes.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

static union allocation {
    union allocation *older;
    max_align_t alignment;
} * newest;

void refuse(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)fputs("decode: ", stderr);
    (void)vfprintf(stderr, format, arguments);
    va_end(arguments);
    (void)fputc('\n', stderr);
    release_all();
    exit(EXIT_FAILURE);
}

void *allocate(size_t size)
{
    union allocation *allocation = calloc(1, sizeof *allocation + size);
    require(allocation, "out of memory");
    allocation->older = newest;
    newest = allocation;
    return allocation + 1;
}

void release_all(void)
{
    while (newest) {
        union allocation *older = newest->older;
        free(newest);
        newest = older;
    }
}

void *make_room(void *items, size_t count, size_t item_size)
{
    if (count == 0)
        return allocate(item_size);
    const bool is_full = (count & (count - 1)) == 0;
    return is_full ? memcpy(allocate(2 * count * item_size), items, count * item_size) : items;
}

struct bytes slice(struct bytes bytes, uint64_t offset, uint64_t length)
{
    require(offset <= bytes.length && length <= bytes.length - offset, "a field lies outside its structure");
    return (struct bytes){bytes.at + offset, (size_t)length};
}

struct bytes rest(struct bytes bytes, uint64_t offset)
{
    return slice(bytes, offset, bytes.length - offset);
}

struct bytes join(struct bytes first, struct bytes second)
{
    uint8_t *both = allocate(first.length + second.length);
    memcpy(mempcpy(both, first.at, first.length), second.at, second.length);
    return (struct bytes){both, first.length + second.length};
}

struct bytes text(const char *string)
{
    return (struct bytes){(const uint8_t *)string, strlen(string)};
}

struct bytes little_endian(uint64_t value, unsigned width)
{
    uint8_t *bytes = allocate(width);
    for (unsigned i = 0; i < width; i++)
        bytes[i] = (uint8_t)(value >> 8 * i);
    return (struct bytes){bytes, width};
}

bool same(struct bytes one, struct bytes other)
{
    return one.length == other.length && (one.length == 0 || memcmp(one.at, other.at, one.length) == 0);
}

struct bytes take(struct bytes *from, uint64_t length)
{
    const struct bytes taken = slice(*from, 0, length);
    *from = rest(*from, length);
    return taken;
}

uint64_t take_integer(struct bytes *from, unsigned width)
{
    return integer_at(take(from, width), 0, width);
}

uint64_t take_varint(struct bytes *from)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        const uint64_t byte = take_integer(from, 1);
        value |= (byte & 0x7F) << shift;
        if (byte < 0x80)
            return value;
    }
    refuse("a varint is too long");
}

int64_t take_signed(struct bytes *from)
{
    const uint64_t value = take_varint(from);
    return (int64_t)(value & 1 ? ~(value >> 1) : value >> 1);
}

uint64_t integer_at(struct bytes bytes, uint64_t offset, unsigned width)
{
    const struct bytes field = slice(bytes, offset, width);
    uint64_t value = 0;
    for (unsigned i = 0; i < width; i++)
        value |= (uint64_t)field.at[i] << 8 * i;
    return value;
}

uint32_t crc_of(struct bytes bytes)
{
    return (uint32_t)crc32_z(0, bytes.at, bytes.length);
}

bool ends_with_crc(struct bytes bytes)
{
    return bytes.length >= 4 &&
           crc_of(slice(bytes, 0, bytes.length - 4)) == integer_at(bytes, bytes.length - 4, 4);
}
