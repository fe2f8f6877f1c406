/* SipHash-2-4, by Aumasson and Bernstein: a keyed hash, so that nobody can choose names that collide. */
#ifndef FS_BASE_SIPHASH_H
#define FS_BASE_SIPHASH_H

#include <stddef.h>
#include <stdint.h>

uint64_t siphash(const uint8_t key[16], const void *bytes, size_t length);

#endif
