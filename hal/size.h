/* Numbers and sizes as people type and read them. */
#ifndef HAL_SIZE_H
#define HAL_SIZE_H

#include <stdint.h>

#define KIB UINT64_C(1024)
#define MIB (KIB * KIB)
#define GIB (KIB * MIB)

/* Decimal or 0x hex, with no sign or space. Returns 0, -EINVAL or -ERANGE. */
int number_parse(const char *text, uint64_t *number);

/* The same, with an optional unit in either case: B, or K, M, G or T alone or followed by B or iB.
 * All are powers of 1024. */
int size_parse(const char *text, uint64_t *size);

struct size_text {
    char text[32];
};

/* Exact, in the largest unit that divides it: "128 KiB", "1000 bytes". */
struct size_text size_format(uint64_t size);

#endif
