/* The format's conventions, and runs of bytes whose bounds are checked. Any fault ends the program. */
#ifndef TESTS_DECODER_BYTES_H
#define TESTS_DECODER_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define require(condition, ...) ((condition) ? (void)0 : refuse(__VA_ARGS__))
__attribute__((format(printf, 1, 2))) _Noreturn void refuse(const char *format, ...);

struct bytes {
    const uint8_t *at;
    size_t length;
};

/* Zeroed memory. All of it lasts until `release_all`. */
void *allocate(size_t size);
void release_all(void);

/* Returns the array of `count` items, or a copy of it, with room for one more. */
void *make_room(void *items, size_t count, size_t item_size);

struct bytes slice(struct bytes bytes, uint64_t offset, uint64_t length);
struct bytes rest(struct bytes bytes, uint64_t offset);
struct bytes join(struct bytes first, struct bytes second);
struct bytes text(const char *string);
struct bytes little_endian(uint64_t value, unsigned width);
bool same(struct bytes one, struct bytes other);

/* These move past what they read. */
struct bytes take(struct bytes *from, uint64_t length);
uint64_t take_integer(struct bytes *from, unsigned width);
uint64_t take_varint(struct bytes *from);
int64_t take_signed(struct bytes *from);

uint64_t integer_at(struct bytes bytes, uint64_t offset, unsigned width);
uint32_t crc_of(struct bytes bytes);

/* Whether the last four bytes are the CRC of the others. */
bool ends_with_crc(struct bytes bytes);

#endif
