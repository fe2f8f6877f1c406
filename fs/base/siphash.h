/* SipHash-2-4, by Aumasson and Bernstein: a keyed hash, so names that collide on one volume do not on
 * another, and even with the key each takes a search to find. */
#ifndef FS_BASE_SIPHASH_H
#define FS_BASE_SIPHASH_H

#include "fs/base/platform.h"

uint64_t siphash(const uint8_t key[16], const void *bytes, size_t length);

#endif
